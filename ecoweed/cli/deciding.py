"""Commands that weigh strategies."""

from __future__ import annotations

from ecoweed.analysis.comparison import compare
from ecoweed.cli.common import AsJson, Out, ScenarioFile, Seed, Settings, open_scenario, print_json, show, tell
from ecoweed.files.output import check_folder, comparison_files, write_folder


def run(
    file: ScenarioFile, settings: Settings = None, seed: Seed = None, out: Out = None, as_json: AsJson = False
) -> None:
    """Rank a scenario's strategies by what they pay.

    \b
    Example:
      ecoweed run paddock.toml --set economy.gross_margin=120 --out results
    """
    scenario = open_scenario(file, settings, seed)
    if out:
        check_folder(out)
    comparison = compare(scenario)
    if out:
        write_folder(out, comparison_files(comparison))
    if as_json:
        print_json(comparison.to_dict())
    else:
        show(comparison.sheet(), comparison.verdict)
    if out:
        tell(f"The results are in {out}.")
