"""The settings of the Kwiat group's package: TOML, or assignments that are read and never run."""

import ast
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from qtpipe.data.readers.advice import offer, question
from qtpipe.data.readers.containers import files
from qtpipe.data.readers.ledger import Ledger
from qtpipe.errors import InputError, display_name, finite_array, located, quoted

Conf = dict[str, tuple[str, Any]]  # key -> its place and its value

# These steer that package's own fit and say nothing about the data.
_FIT_OPTIONS = {"usederivative", "bellstate", "doerrorestimation", "rhostart", "beta", "method"}
_FIT_OPTIONS |= {"ftol", "xtol", "gtol", "maxfev", "getbellsettings", "startingmatrix"}
_FIT_OPTIONS |= {"nmeasurementsperqubit"}
_ON_THE_DATA = {"nqubits", "ndetectors", "crosstalk", "efficiency", "window"}
_ON_THE_DATA |= {"doaccidentalcorrection", "dodriftcorrection"}
_ASSIGNS_CONF = r"(?m)(^|;)[ \t]*conf(\[|\.\w+[ \t]*=)"


def has_counts(text: str) -> bool:
    is_named = "tomo_input" in text.lower()  # far faster than the pattern, on a large file
    return is_named and re.search(r"(?mi)(^|;)[ \t]*tomo_input[ \t]*=", text) is not None


def is_conf(path: str | Path) -> bool:
    """Whether a file holds that package's settings, and no counts."""
    try:
        text = files.decode(files.read_bytes(path, 2**20) if Path(path).is_file() else b"")
    except (InputError, OSError):
        return False
    marks = rf"{_ASSIGNS_CONF}|^\s*(do_\w+|get_bell_settings)\s*="
    return bool(re.search(marks, text) or str(path).endswith(".toml")) and not has_counts(text)


def conf_beside(path: str | Path) -> Path | None:
    """The conf that goes with a data file by its name, or else the one for its whole folder."""
    file = Path(path)
    suffix = ".toml" if file.suffix.lower() == ".json" else ".txt"
    twin = re.sub(r"(?i)data(?!.*data)", "conf", file.stem)
    stems = (twin, f"{file.stem}_conf", file.stem, "conf", "config_web")
    others = sorted((x for x in file.parent.glob("*.[tT]*") if x != file), reverse=True)
    named = (x for stem in stems for x in others if x.name.lower() == stem.lower() + suffix)
    return next(filter(is_conf, named), None)


def find_conf(beside: str | None, ledger: Ledger) -> Conf:
    """The conf that the user names, or else the one beside this file."""
    if not (path := ledger.use("conf") or (beside and conf_beside(beside))):
        return {}
    name = display_name(path)
    ledger.notes.append(f"the settings in {name} were applied")
    with located(name):
        text = files.decode(files.read_bytes(path))
        if re.search(_ASSIGNS_CONF, text):
            conf = assignments(text)[1]
        else:
            import tomllib

            try:
                values = tomllib.loads(text)
            except tomllib.TOMLDecodeError as error:
                raise InputError(f"not valid TOML ({error})") from None
            conf = {key.replace("_", "").lower(): (quoted(key), x) for key, x in values.items()}
    return {key: (f"{name}: {place}", value) for key, (place, value) in conf.items()}


def assignments(text: str) -> tuple[dict[str, Any], Conf]:
    """The values of tomo_input and intensity, and the conf entries."""
    source = re.sub(r"(?<=[\d.])i\b", "j", re.sub(r"(?m)^[ \t]+", "", text))
    try:
        with warnings.catch_warnings(action="ignore"):
            statements = ast.parse(source).body
    except (SyntaxError, RecursionError, MemoryError) as error:
        line = getattr(error, "lineno", None) or 1
        raise InputError(f"line {line}: this is not an assignment of numbers") from None
    values, conf = {}, {}
    for statement in statements:
        match statement:
            case ast.Assign([ast.Name(name)], value) if name.lower() in ("tomo_input", "intensity"):
                if name.lower() in values:
                    raise InputError(f"line {statement.lineno}: {name} is given a second time")
                values[name.lower()] = _literal(value)
            case ast.Assign([ast.Subscript(ast.Name("conf"), ast.Constant(str(key)))], value):
                conf[key.lower()] = f"line {statement.lineno}: conf[{quoted(key)}]", _literal(value)
            case ast.Assign([ast.Attribute(ast.Name("conf"), key)], value):
                conf[key.lower()] = f"line {statement.lineno}: conf.{key}", _literal(value)
            case _:
                raise InputError(
                    f"line {statement.lineno}: only tomo_input, intensity and conf entries may be "
                    "assigned; the file is read, never run"
                )
    return values, conf


def _literal(node: ast.expr) -> Any:
    match node:
        case ast.Call(ast.Attribute(ast.Name("np" | "numpy"), "array"), [argument]):
            node = argument
    try:
        return ast.literal_eval(node)
    except (ValueError, TypeError, RecursionError, OverflowError):
        raise InputError(f"line {node.lineno}: only plain numbers are read, never code") from None


def is_on(conf: Conf, key: str) -> bool:
    value = conf.get(key, ("", 0))[1]
    return str(value).lower() not in ("0", "0.0", "no", "n", "false", "f", "off")


def is_for_web(conf: Conf) -> bool:
    return any(": conf." in place for place, _ in conf.values())


def corrections(conf: Conf, qubits: int, detectors: int, ledger: Ledger) -> dict[str, Any]:
    """The keys of a layout for the corrections that the conf asks for."""
    for key, (place, value) in conf.items():
        found = {"nqubits": qubits, "ndetectors": detectors}.get(key)
        # The web export of release 1.0 writes the number of qubits for that of the detectors.
        if found is not None and value != found and not (is_for_web(conf) and value == qubits):
            raise InputError(f"{place} is {quoted(value)}, but the rows are laid out for {found}")
        if key not in _FIT_OPTIONS | _ON_THE_DATA:
            raise InputError(f"{place} is not a setting that qtpipe knows; remove it")
    arrays = {
        key: finite_array(conf[key][1], conf[key][0], float)
        for key in ("crosstalk", "efficiency", "window")
        if key in conf
    }
    keys: dict[str, Any] = {}
    crosstalk = arrays.get("crosstalk", np.ones(()))
    if crosstalk.ndim and not (crosstalk == np.eye(*crosstalk.shape[-2:])).all():
        keys["crosstalk"] = crosstalk.tolist()
    if len(np.unique(arrays.get("efficiency", []))) > 1 and detectors == 2:
        keys["efficiency"] = arrays["efficiency"].tolist()
    elif len(np.unique(arrays.get("efficiency", []))) > 1 and ledger.layout.efficiency is None:
        cause = "it applies with two detectors per qubit"
        ledger.warnings.append(f"{conf['efficiency'][0]} was not used: {cause}")
    window = arrays.get("window", np.ones(1)).ravel()[: 1 if detectors == 1 else None].tolist()
    has_window = "window" in conf and arrays["window"].any()
    if has_window and qubits > 1 and is_for_web(conf) and "doaccidentalcorrection" not in conf:
        if ledger.layout.window is None:
            raise question(
                f"{conf['window'][0]} is set, but the web export does not say whether it was used",
                offer("to correct for accidentals say", window=window),
                offer("if they should stay in say", window=0),
            )
    elif is_on(conf, "doaccidentalcorrection") and qubits > 1:
        keys["window"] = window
    elif has_window:
        ledger.unused.append(f"{conf['window'][0]}, as the conf asks for no accidental correction")
    return keys
