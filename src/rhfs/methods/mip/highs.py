"""HiGHS's side of the MIP. As a program, it solves the model that it reads from standard input.

HiGHS can go many seconds without looking at its clock or its callbacks. A process can be killed.
"""

import os
import pickle
import re
import sys
import threading
import time
from importlib import import_module
from typing import Any

_REPORT_SECONDS = 0.05


def load(model: dict[str, Any]) -> Any:
    """A silent `highspy.Highs` that holds what `Program.model` gives; None if it refuses that."""
    highspy = import_module("highspy")
    lp = highspy.HighsLp()
    kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
    for name, value in model["lp"].items():
        setattr(lp, name, value)
    lp.integrality_ = [kinds[flag] for flag in model["whole"]]
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = model["matrix"]
    highs = highspy.Highs()
    highs.silent()
    return None if highs.passModel(lp) == highspy.HighsStatus.kError else highs


def portable_lp(text: str) -> str:
    """An LP file of HiGHS's, without short or empty sections, which CBC and GLPK misread."""
    text = re.sub(r"(?m)^(?:bin|gen|semi)\n(?! )", "", text)
    text = re.sub(r"(?m)^( \w+:) *(?=[<>]?=)", r"\1 0 one ", text)  # A row needs a term.
    names = {"bin": "binary", "gen": "general", "st": "subject to"}
    return re.sub(r"(?m)^(bin|gen|st)$", lambda match: names[match[1]], text)


def main() -> None:
    """Send ("progress", (nodes, bound)) and ("solution", values), and last ("end", status)."""
    due, channel = 0.0, os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Some releases print even when silent.

    def send(kind: str, value: object) -> None:
        pickle.dump((kind, value), channel)
        channel.flush()

    def report(event: Any) -> None:
        nonlocal due
        if time.monotonic() >= due:
            send("progress", (event.data_out.mip_node_count, event.data_out.mip_dual_bound))
            due = time.monotonic() + _REPORT_SECONDS

    def end_with_the_caller() -> None:
        os.read(0, 1)
        os._exit(1)

    model, options, (columns, values) = pickle.load(sys.stdin.buffer)
    if (highs := load(model)) is None:
        return send("end", "kModelError")
    for option, value in options.items():
        if highs.setOptionValue(option, value).name != "kOk":
            sys.exit(f"HiGHS {highs.version()} refuses the option {option}; upgrade highspy")
    highs.setSolution(len(columns), columns, values)
    highs.cbMipInterrupt.subscribe(report)
    highs.cbMipImprovingSolution.subscribe(
        lambda event: send("solution", list(event.data_out.mip_solution))
    )
    threading.Thread(target=end_with_the_caller, daemon=True).start()
    highs.run()
    info, status = highs.getInfo(), highs.getModelStatus().name
    if highs.getSolution().value_valid:
        send("solution", highs.getSolution().col_value)
    if status in ("kOptimal", "kSolutionLimit"):
        send("progress", (info.mip_node_count, info.mip_dual_bound))
    return send("end", status)


if __name__ == "__main__":
    main()
