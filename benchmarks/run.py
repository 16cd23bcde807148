"""Run strongprop beside its peers, check the answers, and print or publish the figures."""

from __future__ import annotations

import argparse
import compileall
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import ExitStack
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path

from harness import Settings
from publishing import markdown, publish

import strongprop

ROOT = Path(__file__).resolve().parents[1]
# Modules are imported on use, so that a suite needs only its own peer.
SUITES = {
    "cpsat-drop-in": "field_models.drop_in",
    "cpsat-busy": "field_models.drop_in_when_busy",
    "cpsat-preprocess": "field_models.preprocessing",
    "cpsat-large": "versus_cpsat.large",
    "cpsat-catalogues": "elimination.catalogues",
    "cpsat-costs": "elimination.cost_columns",
    "presolve-mechanisms": "presolve_mechanisms.gains",
    "write-back": "write_back.forms",
    "cpmpy-tables": "versus_cpmpy.tables",
    "cpmpy-tables-sample": "versus_cpmpy.tables_sample",
    "cpmpy-field": "versus_cpmpy.field",
    "cpmpy-field-sample": "versus_cpmpy.field_sample",
    "cpmpy-field-choco": "versus_cpmpy.field_on_choco",
    "cpmpy-rules": "versus_cpmpy.rules",
    "constraint-programs": "versus_constraint.programs",
    "constraint-first-use": "constraint_first_use.programs",
    "constraint-tiny": "constraint_tiny.programs",
    "constraint-mechanisms": "constraint_mechanisms.switched_off",
    "constraint-corpus": "constraint_corpus.corpus",
    "constraint-kernel-tuner": "versus_tuner.kernel_tuner",
    "constraint-import": "versus_tuner.importing",
    "ace-sac": "versus_ace.sac",
    "ace-solve": "versus_ace.solve",
    "ace-field": "field_files.solve",
    "search-levels": "levels_in_search.families",
    "search-mechanisms": "levels_in_search.mechanisms",
    "flattening": "flattening.mechanisms",
    "space-count": "all_solutions.counting",
    "space-product-lines": "all_solutions.product_lines",
    "space-mechanisms": "all_solutions.mechanisms",
    "space-queries": "all_solutions.queries",
    "space-costs": "all_solutions.costs",
    "space-growth": "all_solutions.growth",
    "space-unstructured": "all_solutions.without_structure",
    "features-dead": "product_lines.dead_and_core",
    "features-choices": "product_lines.choices",
    "features-reasons": "product_lines.reasons",
    "explanations": "product_lines.explanations",
    "auto-parts": "level_ablation.auto_parts",
    "gic-parts": "level_ablation.gic_parts",
    "spreadsheets": "versus_pandas.reading",
    "relational": "engine.relational",
    "workers": "engine.workers",
    "import": "engine.importing",
    "scale": "scale.growth",
    "paper-rnic": "papers.rnic",
    "paper-nsac": "papers.nsac",
    "paper-perfb": "papers.perfb",
    "paper-nic": "papers.nic",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "suites",
        nargs="*",
        metavar="SUITE",
        help=f"module.function, or one of {', '.join(SUITES)}; default: all of those",
    )
    parser.add_argument("--corpus", type=Path, default=ROOT.parent / "shared" / "corpus", metavar="DIR")
    parser.add_argument("--limit", type=float, default=Settings.limit, metavar="S", help="for each run")
    parser.add_argument("--seeds", type=int, default=Settings.seeds, metavar="N", help="runs for a median")
    parser.add_argument(
        "--only", nargs="+", default=(), metavar="TEXT", help="instances with this in their name"
    )
    parser.add_argument("--docs", type=Path, metavar="DIR", help="write the tables and plots into these docs")
    spread = parser.add_mutually_exclusive_group()
    spread.add_argument("--jobs", type=int, metavar="N", help="measure N instances at a time")
    spread.add_argument(
        "--dask", metavar="ADDRESS", help="spread the instances over this scheduler's workers"
    )
    options = parser.parse_args()
    if unknown := {suite for suite in options.suites if "." not in suite} - set(SUITES):
        parser.error(f"unknown suite {min(unknown)!r}; choose from {', '.join(SUITES)}")
    for package in ("strongprop", "adapters"):  # as an installation does, or imports would time the compiler
        compileall.compile_dir(ROOT / package, quiet=1)
    for suite in options.suites or SUITES:
        # In one process, a suite would inherit the heap of those before it, and report their memory.
        process = get_context("spawn").Process(target=run_suite, args=(suite, options))
        process.start()
        process.join()
        if process.exitcode:
            raise SystemExit(f"the suite {suite} failed")


def load_library() -> None:
    """It loads on first use, which would otherwise be on the clock in each forked trial."""
    for name in strongprop.__all__:
        getattr(strongprop, name)


def run_suite(suite: str, options: argparse.Namespace) -> None:
    load_library()
    with ExitStack() as stack:
        executor: Executor | None = None
        if options.dask:
            executor = stack.enter_context(import_module("distributed").Client(options.dask)).get_executor()
        elif options.jobs:
            executor = stack.enter_context(ProcessPoolExecutor(options.jobs))
        settings = Settings(options.corpus, options.limit, options.seeds, options.only, executor)
        print(f"\n## {suite}\n", flush=True)
        module, _, function = SUITES.get(suite, suite).partition(".")
        result = getattr(import_module(module), function)(settings)
    print(markdown(suite, result), flush=True)
    if options.docs:
        publish(suite, result, options.docs)


if __name__ == "__main__":
    main()
