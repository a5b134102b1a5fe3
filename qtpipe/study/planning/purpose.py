"""Whether Snakemake was started only to bring its targets up to date."""

from pathlib import Path
from typing import Any

# Snakemake reruns what was made in a conda environment, once it is told to use none.
_WAS_DEPLOYED = Path(".snakemake/qtpipe/deployed")
_PLAIN_TRIGGERS = {"MTIME", "SOFTWARE_ENV"}
_CHOICES_OF_JOBS = (
    *("forceall", "forcerun", "forcetargets", "force_incomplete"),
    *("until", "omit_from", "allowed_rules", "batch", "target_jobs"),
)


def only_updates(workflow: Any) -> bool:
    """If so, it will neither run nor list a current job. Ask once the graph is being built.

    A dry run counts too. --dag, --report, --summary and their like have no executor.
    """
    settings = workflow.dag_settings
    if workflow.deployment_settings.deployment_method:
        _WAS_DEPLOYED.touch()
    return not (
        workflow.executor_plugin is None
        or any(getattr(settings, name) for name in _CHOICES_OF_JOBS)
        or {trigger.name for trigger in settings.rerun_triggers} - _PLAIN_TRIGGERS
        or any(target.endswith(".log") for target in settings.targets)
        or _WAS_DEPLOYED.exists()
    )
