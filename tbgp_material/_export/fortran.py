"""Laws as a user material of Abaqus/Standard or of CalculiX, in fixed-form Fortran."""

from collections.abc import Sequence

from . import header, mechanics
from .portable.languages import Fortran
from .program import Named, routines

ABAQUS_USAGE = """\
A UMAT for 3-D, plane strain and axisymmetric solid elements. Run it with abaqus job=JOB \
user=FILE, and NLGEOM=YES in every step. STATEV(1), if there is a *DEPVAR, is 1 where the data \
supports the state. It ignores thermal expansion and initial stress. It has not been run in Abaqus \
itself, so first check one element against the law.

{cards}

The constant says how the material's axes are given. In Abaqus, an isotropic law can have 0.
  0  They are the global ones, and the section has no *ORIENTATION.
  1  They are the local ones of the section's *ORIENTATION.
  2  As 0, but in CalculiX, with ABAQUSNL before the material's name. There it is always needed.

{hybrid}"""
HYBRID = {
    True: "A law here is nearly incompressible, so use hybrid elements, such as C3D8H, C3D10H, "
    "CPE4H or CAX4H, with the default hybrid formulation. HYBRID FORMULATION=TOTAL and "
    "INCOMPRESSIBLE are not supported.",
    False: "The bulk modulus is low enough that hybrid elements are not needed.",
}
UMAT = """\
subroutine umat(stress, statev, ddsdde, sse, spd, scd, rpl, ddsddt, drplde, drpldt, stran, \
dstran, time, dtime, temp, dtemp, predef, dpred, cmname, ndi, nshr, ntens, nstatv, props, nprops, \
coords, drot, pnewdt, celent, dfgrd0, dfgrd1, noel, npt, layer, kspt, jstep, kinc)
implicit none
character(len=80) cmname
integer ndi, nshr, ntens, nstatv, nprops, noel, npt, layer, kspt, jstep(4), kinc, law, axes
double precision stress(ntens), statev(*), ddsdde(ntens, ntens), sse, spd, scd, rpl, \
ddsddt(ntens), drplde(ntens), drpldt, stran(ntens), dstran(ntens), time(2), dtime, temp, dtemp, \
predef(1), dpred(1), props(*), coords(3), drot(3, 3), pnewdt, celent, dfgrd0(3, 3), dfgrd1(3, 3), \
results(3)
if (.false.) print *, spd, scd, rpl, ddsddt, drplde, drpldt, stran, dstran, time, dtime, temp, \
dtemp, predef, dpred, nshr, coords, drot, celent, dfgrd0, noel, npt, layer, kspt, jstep, kinc
{choice}
axes = 0
if (nprops > 0) axes = nint(props(1))
if (law < 0 .or. ndi /= 3 .or. axes < 0 .or. axes > 2) then
  if (law < 0) print *, 'tbgp: no law is named ', cmname
  if (ndi /= 3) print *, 'tbgp: use solid elements, and no plane stress'
  if (axes < 0 .or. axes > 2) print *, 'tbgp: the constant must be 0, 1 or 2'
  pnewdt = 1d-30
  ddsdde = 0
  return
end if
results(3) = min(nstatv, 1)
call tbgpa_jaumann(law, dfgrd1, axes, ntens, results, stress, ddsdde)
if (results(1) > 0) then
  pnewdt = 0.25d0
  ddsdde = 0
  return
end if
sse = results(2)
if (nstatv > 0) statev(1) = results(3)
end"""
CALCULIX_USAGE = """\
A user material for CalculiX. Put this file in place of umat_user.f in its source, and build it. \
Give NLGEOM in every step. The material's axes are those of the section's *ORIENTATION, or else \
the global ones. The first state variable, if there is a *DEPVAR, is 1 where the data supports \
the state. The constant is not used.

{cards}

CalculiX has no hybrid elements. For a nearly incompressible law use C3D8R or C3D20R, which do not \
lock."""
UMAT_USER = """\
subroutine umat_user(amat, iel, iint, kode, elconloc, emec, emec0, beta, xokl, voj, xkl, vj, \
ithermal, t1l, dtime, time, ttime, icmd, ielas, mi, nstate_, xstateini, xstate, stre, stiff, \
iorien, pgauss, orab, pnewdt, ipkon)
implicit none
character(len=80) amat
integer iel, iint, kode, ithermal(*), icmd, ielas, mi(*), nstate_, iorien, ipkon(*), law
double precision elconloc(*), emec(6), emec0(6), beta(6), xokl(3, 3), voj, xkl(3, 3), vj, t1l, \
dtime, time, ttime, xstateini(*), xstate(nstate_, mi(1), *), stre(6), stiff(21), pgauss(3), \
orab(7, *), pnewdt, frame(9), tangent(21), results(3)
if (.false.) print *, kode, elconloc(1), emec0, beta, xokl, voj, xkl, ithermal(1), t1l, dtime, \
time, ttime, ielas, xstateini(1), ipkon(1)
{choice}
if (law < 0) then
  print *, 'tbgp: no law is named ', amat
  stop 1
end if
frame = 0
frame(1:9:4) = 1
if (iorien /= 0) call tbgpc_local_axes(orab(1, iorien), pgauss, frame)
results(1) = 1
results(3) = min(nstate_, 1)
if (vj > 0) call tbgpc_second_piola(law, emec, frame, results, stre, tangent)
if (results(1) > 0) then
  pnewdt = 0.25d0
  return
end if
if (icmd /= 3) stiff = tangent
if (nstate_ > 0) xstate(1, iint, iel) = results(3)
end"""


def abaqus(laws: Sequence[Named], named: bool) -> str:
    language, hybrid = Fortran("tbgpa_"), HYBRID[header.is_rubbery(laws)]
    usage = ABAQUS_USAGE.format(cards=_cards(laws, ""), hybrid=hybrid)
    shell = UMAT.format(choice=_choice(laws, named, "cmname"))
    return _file(language, laws, usage, shell, routines(laws, language, mechanics.jaumann))


def calculix(laws: Sequence[Named], named: bool) -> str:
    language, usage = Fortran("tbgpc_"), CALCULIX_USAGE.format(cards=_cards(laws, "USER"))
    shell = UMAT_USER.format(choice=_choice(laws, named, "amat"))
    inner = routines(laws, language, mechanics.local_axes, mechanics.second_piola)
    return _file(language, laws, usage, shell, inner)


def _file(language: Fortran, laws: Sequence[Named], usage: str, shell: str, inner: str) -> str:
    head = language.comment(f"{header.describe(laws)}\n\n{usage}")
    return "\n".join([head, language.fixed_form(shell.splitlines()), inner])


def _cards(laws: Sequence[Named], prefix: str) -> str:
    lines = "*MATERIAL, NAME={}\n*USER MATERIAL, CONSTANTS=1\n0.\n*DEPVAR\n1"
    return "\n".join(lines.format(prefix + each.name) for each in laws)


def _choice(laws: Sequence[Named], named: bool, variable: str) -> str:
    """Statements that set `law` from the material's name, or to -1. One with no name serves any."""
    if not named:
        return f"if (.false.) print *, {variable}\nlaw = 0"
    lines = ["law = -1"]
    for number, each in enumerate(laws):
        lines += [f"if ({variable} == '{each.name}') then", f"  law = {number}", "end if"]
    return "\n".join(lines)
