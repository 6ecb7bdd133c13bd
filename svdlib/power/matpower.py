"""Reading a MATPOWER case file, which is a MATLAB program, without running it.

Code in the file may change the tables, so we cut it into statements and account for every one.
"""

import codecs
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, TypedDict

import numpy as np

from svdlib._checks import Floats

_TOKEN = re.compile(
    r"""(?P<comment>[%#].*) | (?P<continuation>\.\.\..*\n?)
    | (?<![\w)\]}.'])'(?:[^'\n]|'')*' | "[^"\n]*"  # a quote straight after a value transposes it
    | (?P<open>[(\[{]) | (?P<close>[)\]}]) | (?P<separator>[;,\n])
    | (?:[^%#'"()\[\]{};,\n.]+ | \.(?!\.\.))+ | .""",
    re.VERBOSE,
)
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_QUOTIENT = re.compile(rf"([-+]?{_NUMBER})/(?:({_NUMBER})|sqrt\(({_NUMBER})\))")

# MATPOWER's names for the columns, in order. The conversions below rely on them.
_NAMES = {
    "idx_bus": "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN "
    "LAM_P LAM_Q MU_VMAX MU_VMIN",
    "idx_brch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF QF PT QT "
    "MU_SF MU_ST ANGMIN ANGMAX MU_ANGMIN MU_ANGMAX",
}
_PD, _QD, _BASE_KV, _BR_R, _BR_X = 2, 3, 9, 2, 3


class Case(TypedDict, total=False):
    """The fields of a case that we use, as far as the file has set them."""

    baseMVA: float
    bus: Floats
    gen: Floats
    branch: Floats


_TABLES: dict[str, Literal["bus", "gen", "branch"]] = {
    "bus": "bus",
    "gen": "gen",
    "branch": "branch",
}


def read_case(path: Path) -> Case:
    """The ``baseMVA``, ``bus``, ``gen`` and ``branch`` of a case file, as MATLAB would leave them.

    The unit conversions that end MATPOWER's own distribution cases are recognised and applied.
    Any other code that could change those four is refused.
    """
    raw = path.read_bytes()
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = raw.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    statements = _statements(re.sub(r"\r\n?", "\n", text))
    case: Case = {}
    variables: dict[str, float] = {}
    struct = "mpc"
    for index, (line, statement) in enumerate(statements):
        try:
            if index == 0 and re.match(r"function\b", statement):
                struct = _returned_name(statement)
            elif statement in ("end", "endfunction", "return"):
                break
            elif (test := re.fullmatch(r"if\s+(\w+)", statement)) and variables.get(test[1]) == 0:
                _skip_block(statements)
            elif not _assign(statement, struct, case) and not _convert(statement, case, variables):
                raise ValueError(
                    f"cannot follow the MATLAB code {' '.join(statement.split())[:80]!r}. Code is "
                    "never run, and it may convert units or change the tables: load the case in "
                    "MATPOWER, and write it out again with savecase"
                )
        except ValueError as error:
            raise ValueError(f"line {line}: {error}") from None
    return case


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Each statement with the number of its first line, without comments or continuations."""
    lines, nested = text.split("\n"), 0
    for index, content in enumerate(lines):
        nested += content.strip() in ("%{", "#{")
        if nested:
            nested -= content.strip() in ("%}", "#}")
            lines[index] = ""
    parts: list[str] = []
    depth, line, first = 0, 1, 1
    for match in _TOKEN.finditer("\n".join(lines) + "\n\n"):
        kind, token = match.lastgroup, match[0]
        depth += (kind == "open") - (kind == "close")
        line += token.endswith("\n")
        if kind == "separator" and depth == 0:
            if statement := "".join(parts).strip():
                yield first, statement
            parts, first = [], line
        elif kind != "comment":
            parts.append(" " if kind == "continuation" else token)
    if depth:
        raise ValueError(f"line {first}: the brackets do not match; is the file cut short?")


def _returned_name(header: str) -> str:
    if match := re.match(r"function\s*\[?\s*(\w+)\s*\]?\s*=", header):
        return match[1]
    raise ValueError("the function must return one struct, as in version 2 of the case format")


def _skip_block(statements: Iterator[tuple[int, str]]) -> None:
    """Pass over the body of an ``if`` that is switched off, provided that it has no branches."""
    for _, statement in statements:
        if statement in ("end", "endif"):
            return
        if re.match(r"(if|else|elseif|for|parfor|while|switch|try|do)\b", statement):
            break
    raise ValueError("cannot follow the MATLAB code in this 'if' block, and code is never run")


def _assign(statement: str, struct: str, case: Case) -> bool:
    """Take a statement that gives a field its literal value, or that sets a field we do not use."""
    match = re.fullmatch(rf"{struct}\.(\w+)([^=]*)=\s*(.*)", statement, re.DOTALL)
    if not match:
        return False
    field, subscript, value = match.groups()
    if field not in ("baseMVA", *_TABLES):
        return True
    if subscript.strip():
        return False
    if field == "baseMVA":
        case["baseMVA"] = _number(value.strip("[]").replace(" / ", "/"), "baseMVA")
    elif re.fullmatch(r"\[[^\[\]]*\]", value):
        case[_TABLES[field]] = _table(field, value[1:-1])
    else:
        return False
    return True


def _table(name: str, body: str) -> Floats:
    lines = body.replace(";", "\n").replace(",", " ").split("\n")
    rows = [cells for line in lines if (cells := line.split())]
    table = np.empty((len(rows), len(rows[0]) if rows else 13))
    for index, row in enumerate(rows):
        place = f"row {index + 1} of the {name} table"
        if len(row) != len(rows[0]):
            raise ValueError(f"{place} has {len(row)} entries, but row 1 has {len(rows[0])}")
        table[index] = [_number(cell, place) for cell in row]
    return table


def _number(text: str, place: str) -> float:
    """A plain number, or a quotient such as 50/3 or 12/sqrt(3)."""
    try:
        if match := _QUOTIENT.fullmatch(text):
            return float(match[1]) / (float(match[2]) if match[2] else math.sqrt(float(match[3])))
        return float(text)
    except (ValueError, ZeroDivisionError):
        raise ValueError(f"{place} holds {text[:40]!r}, which is not a plain number") from None


def _convert(statement: str, case: Case, variables: dict[str, float]) -> bool:
    """Apply a statement of MATPOWER's stock conversions, from ohms, kW and kVA."""
    code = re.sub(r" ?([^\w ]) ?", r"\1", " ".join(statement.replace(",", " ").split()))
    if code == "define_constants" or code in (f"[{v}]={k}" for k, v in _NAMES.items()):
        return True
    # Names in capitals could redefine a column.
    if match := re.fullmatch(rf"(?!mpc=)(\w*[a-z]\w*)=({_NUMBER})", code):
        variables[match[1]] = float(match[2])
        return True
    try:
        match code:
            case "Vbase=mpc.bus(1 BASE_KV)*1e3":
                variables["Vbase"] = float(case["bus"][0, _BASE_KV]) * 1e3
            case "Sbase=mpc.baseMVA*1e6":
                variables["Sbase"] = case["baseMVA"] * 1e6
            case "mpc.branch(:[BR_R BR_X])=mpc.branch(:[BR_R BR_X])/(Vbase^2/Sbase)":
                case["branch"][:, [_BR_R, _BR_X]] *= variables["Sbase"] / variables["Vbase"] ** 2
            case "mpc.bus(:[PD QD])=mpc.bus(:[PD QD])/1e3":
                case["bus"][:, [_PD, _QD]] /= 1e3
            case "mpc.bus(:QD)=mpc.bus(:PD)*sin(acos(pf))":
                case["bus"][:, _QD] = case["bus"][:, _PD] * math.sin(math.acos(variables["pf"]))
            case "mpc.bus(:PD)=mpc.bus(:PD)*pf":
                case["bus"][:, _PD] *= variables["pf"]
            case _:
                return False
    except (LookupError, ArithmeticError):
        raise ValueError("this unit conversion needs a value that is missing or zero") from None
    return True
