import json

NOISY = """echo "$DFOPT_SEED" >> seeds.txt
awk -v x="$1" -v seed="$DFOPT_SEED" 'BEGIN { srand(seed + 0); print (x - 1) ^ 2 + rand() }'"""


def test_every_view_gives_the_same_estimate_and_every_draw_another_seed(cli, params, blackbox, tmp_path):
    blackbox(NOISY)
    path = params(x0=[0], stochastic=True, max_evaluations=40, workers=2, solution_file="sol.txt")
    assert "with a standard error of" in cli("run", path).stdout
    result = json.loads((tmp_path / "params.dfopt/result.json").read_text())
    assert result["objective"] > 0.15 and result["standard_error"] > 0
    assert result.items() <= json.loads(cli("status", path, "--json").stdout).items()
    assert json.loads(cli("run", path, "--json").stdout) == result
    assert list(map(float, (tmp_path / "sol.txt").read_text().split())) == [*result["x"], result["objective"]]
    cli("report", path)
    assert "stale" not in json.loads(
        cli("run", path, "--json", "--set", "seed=1", "--set", "max_evaluations=50").stdout
    )
    assert len(set((tmp_path / "seeds.txt").read_text().split())) == 50


def test_check_holds_the_key_against_the_blackbox(cli, params, blackbox):
    blackbox(NOISY)
    assert "The blackbox is noisy" in cli("check", params(x0=[0], stochastic=True)).stdout
    blackbox("echo 1")
    assert "Yet `stochastic` is set" in cli("check", "params.yaml").stdout
    blackbox('echo "$DFOPT_EVALUATION"')
    assert "stochastic" in cli("check", params(x0=[0]), "--repeat", 2).stdout
