from . import scoring
def summarise(law, data, fitted, given):
    return {"errors": scoring.scores(law, data, fitted.fit, fitted.seen, fitted.folds), "theta": fitted.fit.setting.theta.round(1).tolist(), "cost": fitted.fit.setting.cost}
def warn_of_weaknesses(law, fitted): pass
