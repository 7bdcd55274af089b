import pytest

from dfopt.parameters.loading import load

CLEAN = """\
# Béton
command: ./bb
variables:
  Width:
    start: 1e-3
    upper: 2
outputs: [obj, pb]
max_evaluations: 1_000
"""


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-32"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n\r\n").encode() + b"\x1a",
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("  ", "\t").encode(),
        CLEAN.replace(" ", "\xa0").encode(),
        CLEAN.replace("max_evaluations", "Max-Evaluations").replace("[obj, pb]", "OBJ PB").encode(),
        f"```yaml\n---\n{CLEAN}---\n```\n".encode(),
    ],
    ids=range(12),
)
def test_a_file_reads_the_same_however_it_is_saved(data, tmp_path, sphere):
    (tmp_path / "p.yaml").write_bytes(data)
    job = load(tmp_path / "p.yaml").job
    assert (list(job.problem.variables), job.problem.starts[0].tolist()) == (["Width"], [0.001])
    assert (job.settings.max_evaluations, len(job.problem.outputs.items)) == (1000, 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x0: [0]\nmax_evals: 5", "p.yaml:2: max_evals: unknown key. Did you mean 'max_evaluations'?"),
        ("x0: [0]\nbudget: 5", "p.yaml:2: budget: unknown key. Did you mean 'max_evaluations'?"),
        ("variables:\n  a:\n    min: 0", "p.yaml:3: variables.a.min: unknown key. Did you mean 'lower'?"),
        ("variables:\n  a: {lower:0}", "p.yaml:2: variables.a.lower:0: unknown key. Put a space after the colon."),
        (
            "x0: [0]\noutputs:\n- {name: a, regexp: b}",
            "p.yaml:3: outputs[0].regexp: unknown key. Did you mean 'regex'?",
        ),
        ("x0: [0]\nseed: 1\nSeed: 2", "p.yaml:3: seed: duplicate key, first on line 2. Remove one."),
        ("x0: [0]\nmax_evaluations: 2.5", "p.yaml:2: max_evaluations: 2.5 is not valid: it should be a whole number."),
        ("x0: [0]\nmax_evaluations: true", "p.yaml:2: max_evaluations: True is not valid: write a number."),
        ("x0: [0]\ntimeout: 2 weeks", "such as 90s"),
        ("x0: [0]\nalgorithm: mad", "Did you mean 'mads'?"),
        ("x0: [0]\noutputs: [obj,\n  pbb]", "p.yaml:3: outputs[1]"),
        ("x0: [0]\noutputs: [mass]", "To name an output, write {name: mass}."),
        ("x0: [0]\noutputs: {mass: {regex: a}}", "p.yaml:2: outputs: write a list"),
        ("variables:\n  a: [0, 1]", "Write lines such as `width: {start: 2"),
        ("x0: [0 1]", "Put commas between values."),
        ("x0: [0]\noutputs: [obj, {max: 1, maximize: true}]", "p.yaml:2: outputs[1].maximize: only an objective"),
        ("x0: [0]\noutputs: [{name: a}, {name: b}]", "unclear which output is the objective"),
        ("x0: [0]\noutputs: [obj, {min: 2, max: 1}]", "outputs[1].min: 2 is above the max of 1"),
        ("x0: [0]\noutputs: [{regex: '('}]", "outputs[0].regex: this is not a valid regular expression"),
        ("x0: [0]\noutputs: [{type: obj, max: 1}]", "only a constraint has limits"),
        ("lower: 1\nx0: [0]", "p.yaml:2: x0: x1: 0 is outside the bounds"),
        ("x0: [0, 1\nseed: 1", "p.yaml:1: this is not valid YAML"),
        ("x0: [0]\nseed:1\nworkers: 1", "p.yaml:2: this is not valid YAML"),
        ('x0: [0]\noutputs: [{regex: "\\S"}]', "Put text with backslashes in single quotes."),
        ("variables:\n  a:\n\tlower: 0", "p.yaml:3: this is not valid YAML"),
        ("x0: !!python/object/apply:os.getpid []", "p.yaml:1: the tag python/object/apply:os.getpid is not read"),
        ("x0: [0]\nfiles: [*lib]", "p.yaml:2: *lib names no anchor"),
        ("x0: [0]\n---\nseed: 1", "p.yaml:3: a second document"),
        ("x0: [0]\n# command", "p.yaml: command: this key is required."),
        ("x0: [0]\nstats_format: OBJ", "p.yaml:2: stats_format: this needs a `stats_file`"),
        ("x0: [0]\nhistory_file: p.yaml", "would be overwritten"),
        ("x0: [0]\nhistory_file: nowhere/h.txt", "p.yaml:2: history_file: cannot write"),
    ],
)
def test_a_wrong_file_is_refused_with_line_cause_and_remedy(refusal, text, message):
    assert message in refusal(text)


def test_text_keeps_its_spelling(loaded):
    parameters = loaded("""
        command: [./bb, 007, 1.10, true, {{ grade }}]
        env: {FAST: false, TOLERANCE: 1e-3}
        variables:
          grade: {choices: [1.10, 007, no, true, null, 2], start: 1.10}
    """).parameters
    assert parameters.command == ["./bb", "007", "1.10", "true", "{{ grade }}"]
    assert parameters.env == {"FAST": "false", "TOLERANCE": "1e-3"}
    assert parameters.variables["grade"].choices == ["1.10", "007", "no", "true", "null", 2]
    assert parameters.problem().starts[0].tolist() == [0]


def test_aliases_and_merges_are_copies(loaded):
    text = "variables:\n  a: &unit {lower: 0, upper: 1}\n  b: *unit\n  c: {<<: *unit, upper: 5}"
    variables = loaded(text, "variables.b.upper=3").job.problem.variables
    assert [variable.range for variable in variables.values()] == [(0, 1), (0, 3), (0, 5)]


def test_set_reaches_any_key(loaded):
    text = "x0: [0, 0]\nmax_time: 1h\noutputs: [obj, {name: stress, max: 1}]"
    sets = ["x0[1]=1e-3", "outputs.stress.max=250", "MAX_TIME=null", "env.MODE=01", "command=./bb --say 'a: b' #1"]
    job = loaded(text, *sets).job
    assert (job.problem.starts[0].tolist(), job.problem.outputs.items[1].upper) == ([0, 0.001], 250)
    assert (job.settings.max_time, job.settings.env) == (None, {"MODE": "01"})
    assert job.identity["command"] == ["./bb", "--say", "a: b", "#1"]


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("seed", "--set: 'seed' is not KEY=VALUE"),
        ("sead=1", "--set: sead: unknown key. Did you mean 'seed'?"),
        ("seed=-1", "--set: seed: -1 is not valid"),
        ("x0.5=1", "--set: x0 has no item 5"),
        ("x0=[1,", "--set: this is not valid YAML"),
    ],
)
def test_a_wrong_set_is_blamed_on_set(refusal, override, message):
    assert refusal("x0: [0]", override).startswith(message)


@pytest.mark.parametrize(("text", "hours"), [("04:00:00", 4), ("100:30:00", 100.5), ("1-12:00:00", 36), ("2-0", 48)])
def test_a_time_as_batch_systems_write_it(loaded, text, hours):
    assert loaded(f"x0: [0]\ntimeout: {text}").parameters.timeout == 3600 * hours


def test_a_time_of_two_parts_could_be_hours_or_minutes(refusal):
    assert "04:00:00" in refusal("x0: [0]\ntimeout: 04:00")


def test_text_that_looks_like_a_number_keeps_its_spelling(loaded):
    cluster = "{type: slurm, memory: 1000, account: 0123, queue: 1e3, options: {name: 007, processes: 2}}"
    parameters = loaded(f"x0: [0]\nhistory_file: 001\ncluster: {cluster}").parameters
    assert (parameters.cluster.account, parameters.cluster.queue, parameters.history_file) == ("0123", "1e3", "001")
    assert parameters.cluster.options == {"name": "007", "processes": 2}
