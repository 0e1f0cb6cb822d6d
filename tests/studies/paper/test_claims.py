import json

import numpy as np
import pytest
from scipy import stats

from tests.studies.toys import filled
from uavnoma.algorithms.registry import DEFAULT_ALGORITHMS
from uavnoma.cli.main import main
from uavnoma.studies.paper.claims import claims_table, judge_claims
from uavnoma.studies.paper.figures import paper_studies
from uavnoma.studies.paper.stored import SHIPPED_FILE, PaperResults, Provenance, shipped_results

DROPS = 12
STUDIES = paper_studies(DROPS)
NOMA, FDMA, ASOO = range(3)
# Rows are points; columns are IASPO, IASPO-FDMA, ASOO and joint.
AS_CLAIMED = {
    "convergence": [[300, 270, 210, 350]],
    "users": [[300, 330 - 30 * step - 30 * (step > 0), 250 - 20 * step, 350] for step in range(5)],
    "uavs": [[250 + 40 * step, 220 + 40 * step, 150 + 40 * step, 450] for step in range(4)],
}


def results(edit=lambda efficiencies: None, history=(0.5, 0.995, 1)):
    """Drops differ far more than algorithms do, so only paired intervals can tell them apart."""
    generator = np.random.default_rng(0)
    luck = generator.uniform(-100, 300, (DROPS, 1))
    efficiencies = {
        key: np.array(means)[:, None] + luck + generator.normal(0, 3, (len(means), DROPS, 4))
        for key, means in AS_CLAIMED.items()
    }
    edit(efficiencies)
    finals = efficiencies["convergence"][0, :, NOMA]
    steps = {(0, drop, NOMA): tuple(final * np.array(history)) for drop, final in enumerate(finals)}
    return {
        key: filled(STUDIES[key], values, steps if key == "convergence" else None)
        for key, values in efficiencies.items()
    }


def doubts(results, **choice):
    claims = judge_claims(results, **choice)
    return {claim.statement: claim.verdict for claim in claims if claim.verdict != "holds"}


def test_results_as_the_paper_describes_them_bear_out_every_claim():
    assert doubts(results()) == {}
    assert judge_claims(results())[1].evidence == "mean iterations needed: 2.0 (2.0 to 2.0)"


def test_one_lost_point_refutes_a_ranking_and_is_named():
    def edit(efficiencies):
        efficiencies["uavs"][2, :, FDMA] += 50

    statement = "IASPO beats IASPO-FDMA at every point but 6 users"
    assert doubts(results(edit)) == {statement: "does not hold"}
    evidence = claims_table(results(edit)).set_index("Claim").loc[statement].iloc[1]
    rows = results(edit)["uavs"].rows().query("uavs == 5").groupby("algorithm")
    pair = (
        rows.get_group(name)["energy_efficiency_mbit_per_j"] for name in ("iaspo", "iaspo-fdma")
    )
    low, high = stats.ttest_rel(*pair).confidence_interval()
    assert f"({low:+.1f} to {high:+.1f})" in evidence
    assert evidence.endswith("at 5 UAVs")


def test_a_lead_within_the_noise_is_inconclusive():
    def edit(efficiencies):
        six = efficiencies["users"][0]
        six[:, FDMA] = six[:, NOMA] + 1 + 10 * (-1) ** np.arange(DROPS)

    assert doubts(results(edit)) == {"IASPO-FDMA beats IASPO at 6 users and 4 UAVs": "inconclusive"}


def test_trends_in_the_other_direction_do_not_hold():
    def edit(efficiencies):
        for key in ("users", "uavs"):
            efficiencies[key][:, :, ASOO] = efficiencies[key][::-1, :, ASOO] / 4

    assert doubts(results(edit)) == {
        "ASOO falls as users are added": "does not hold",
        "IASPO holds up better than ASOO as users are added": "does not hold",
        "ASOO rises as UAVs are added": "does not hold",
    }


@pytest.mark.parametrize(("history", "claim"), [((0.9, 0.8, 1), 0), (np.linspace(0.1, 1, 30), 1)])
def test_a_falling_or_slow_history_does_not_hold(history, claim):
    verdicts = [each.verdict for each in judge_claims(results(history=history))[:2]]
    assert (verdicts.pop(claim), verdicts) == ("does not hold", ["holds"])


def test_zeros_decide_unless_only_feasible_drops_are_asked_for():
    def edit(efficiencies):
        efficiencies["users"][0, :9, FDMA] = 0

    assert doubts(results(edit))["IASPO-FDMA beats IASPO at 6 users and 4 UAVs"] == "does not hold"
    assert "IASPO-FDMA beats IASPO at 6 users and 4 UAVs" not in doubts(results(edit), common=True)


def test_the_file_gives_back_the_same_statistics():
    def edit(efficiencies):
        efficiencies["users"][1, 3, ASOO] = 0

    written = PaperResults(Provenance.now(STUDIES["users"], on_cluster=False), results(edit))
    read = PaperResults.from_json(written.to_json())
    assert read.provenance == written.provenance
    assert judge_claims(read.results) == judge_claims(written.results)
    for name in ("mean_mbit_per_j", "feasible", "gain_low", "seconds"):
        after, before = (each.results["users"].summary()[name].tolist() for each in (read, written))
        assert after == pytest.approx(before, nan_ok=True)


def test_the_shipped_results_come_from_todays_algorithms_and_say_what_their_data_says():
    paper, text = shipped_results(), SHIPPED_FILE.read_text()
    for name, algorithm in DEFAULT_ALGORITHMS.items():
        assert paper.provenance.revisions[name] == algorithm.revision, "recompute the figures"
    verdicts = [(claim.statement, claim.verdict) for claim in judge_claims(paper.results)]
    assert [(each["statement"], each["verdict"]) for each in json.loads(text)["claims"]] == verdicts
    for key, study in paper_studies(paper.provenance.drops).items():
        assert paper.results[key].study.points == study.points
        assert len(paper.results[key].rows()) == len(study.points) * study.drops * 4
    assert "/" not in paper.provenance.command


def test_one_command_writes_results_claims_and_figures(tmp_path, capsys, monkeypatch):
    by_name = {STUDIES[key].name: result for key, result in results().items()}
    monkeypatch.setattr(
        "uavnoma.studies.execution.run_study", lambda study, **_: by_name[study.name]
    )
    files = [tmp_path / name for name in ("paper.json", "rows.csv", "figures.html")]
    words = [
        f"--{flag}={file}" for flag, file in zip(("paper", "csv", "figure"), files, strict=True)
    ]
    assert main(["study", "--drops", str(DROPS), *words]) == 0
    assert "holds  ASOO rises as UAVs are added" in capsys.readouterr().out
    assert PaperResults.from_json(files[0].read_text()).provenance.drops == DROPS
    assert str(tmp_path) not in files[0].read_text()
    lines = files[1].read_text().splitlines()
    assert (lines[0][:23], len(lines)) == ("figure,users,uavs,drop,", 1 + 10 * DROPS * 4)
    assert files[2].read_text().count('class="plotly-graph-div"') == 3
