import pytest

import rhfs
from rhfs.experiments import Budget, read_study

DRAWN = "instances = [{generate = 'small'}]\n"


def test_every_setting(tmp_path):
    shops = [rhfs.generate("special-small", seed=seed) for seed in (1, 2)]
    (tmp_path / "shops").mkdir()
    for name, shop in zip("ab", shops, strict=True):
        rhfs.write(shop, tmp_path / "shops" / f"{name}.json")
    (tmp_path / "study.toml").write_text("""
        instances = [
            "shops/*.json",
            { path = "shops/a.json", name = "again" },
            { generate = "small", jobs = 6, stages = 2, passes = 1, seed = [3, 4] },
        ]
        methods = ["sa", { method = "vns-pa", label = "narrow", angle_band = [40, 50] }]
        seeds = [5, 6]
        budgets = [{ max_evaluations = 1e3 }, { time_limit = 1 }]
        makespan_weights = [1]
        threads = 2
        best_known = { a = 12 }
    """)
    study = read_study(tmp_path / "study.toml")
    drawn = [rhfs.generate("small", jobs=6, stages=2, passes=1, seed=seed) for seed in (3, 4)]
    files = {"a": shops[0], "b": shops[1], "again": shops[0]}
    assert study.instances == files | {shop.name: shop for shop in drawn}
    assert study.methods == {"sa": rhfs.Annealing(), "narrow": rhfs.VnsPa(angle_band=(40, 50))}
    assert study.budgets == (Budget(max_evaluations=1000), Budget(time_limit=1))
    assert (study.seeds, study.makespan_weights, study.threads) == ((5, 6), (1,), 2)
    assert study.best_known == {"a": 12}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("instances = [", "study.toml: "),
        (DRAWN, "missing required field `methods`"),
        (DRAWN + "methods = ['sa']\nsedes = [1]", "unknown field `sedes`"),
        (DRAWN + "methods = ['sa', 'sa']", r"methods\[1\]: 'sa' is there twice"),
        (DRAWN + "methods = [{method = 'sa', heat = 1}]", "no parameter 'heat'"),
        (DRAWN + "methods = [{method = 'sa', cooling = 2}]", r"methods\[0\]: cooling"),
        (DRAWN + "methods = ['sa']\nbudgets = [{time_limit = -1}]", "time_limit must be"),
        ("instances = ['*.txt']\nmethods = ['sa']", r"instances\[0\]: no file matches"),
        ("instances = [{generate = 'small', job = 1}]\nmethods = ['sa']", "no parameter 'job'"),
        ("instances = [{name = 'a'}]\nmethods = ['sa']", "needs a path"),
        (DRAWN + "methods = ['sa']\nbudgets = [{seconds = 1}]", "no parameter 'seconds'"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(rhfs.InputError, match=message):
        read_study(tmp_path / "study.toml")


def test_a_study_in_utf16(tmp_path):
    text = 'methods = ["sa"]\ninstances = [{ generate = "small", name = "Größe" }]\n'
    (tmp_path / "study.toml").write_text(text, encoding="utf-16")
    assert list(read_study(tmp_path / "study.toml").instances) == ["Größe"]
