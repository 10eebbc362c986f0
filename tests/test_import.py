from fresh_process import run_python

import rhfs


def test_import_loads_nothing_beyond_numpy_and_changes_no_global_state():
    code = """
        import logging, os, random, signal, sys, threading, warnings
        import numpy as np
        import numpy.random

        def state():
            return (
                dict(os.environ), list(warnings.filters), list(logging.root.handlers),
                signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM),
                np.geterr(), np.get_printoptions(), random.getstate(), sys.excepthook,
                sys.getrecursionlimit(), threading.active_count(),
                sys.float_info.min / 2 > 0,  # Some compiler flags switch off subnormal numbers.
            )

        before, loaded = state(), set(sys.modules)
        from rhfs import *
        assert state() == before
        new = {name.partition(".")[0] for name in set(sys.modules) - loaded}
        new -= {*sys.stdlib_module_names, "numpy", "cython_runtime"}
        print(*(name for name in new if not name.startswith("_")))
    """
    assert run_python(code) == "rhfs"


def test_names_are_there_whichever_module_is_imported_first():
    for module in ("solve", "model.instance", "io", "experiments.study"):
        code = f"""
            import rhfs.{module}
            print(rhfs.solve.__name__, rhfs.experiments.Study.__name__, "read" in dir(rhfs))
        """
        assert run_python(code) == "solve Study True"
    assert not hasattr(rhfs, "unheard_of")


def test_every_public_name_is_documented():
    texts = {name: getattr(rhfs, name).__doc__ or f"{name}(" for name in rhfs.__all__}
    # Python gives a dataclass or a named tuple its signature as a docstring.
    assert [name for name, text in texts.items() if text.startswith(f"{name}(")] == []


def test_errors_are_the_kinds_that_callers_already_catch():
    assert issubclass(rhfs.InputError, ValueError)
    assert issubclass(rhfs.Interrupted, KeyboardInterrupt)
