"""The log, which has one line for each event on standard error, as key=value pairs or JSON."""

import logging

import structlog
from structlog.stdlib import ExtraAdder, ProcessorFormatter

from .settings import Settings


def start_logging(settings: Settings) -> None:
    """Set up the log.

    Libraries log only warnings and errors, since some of them log headers below that.
    """
    json, processors = settings.log_format == "json", structlog.processors
    handler = logging.StreamHandler()
    handler.setFormatter(
        ProcessorFormatter(
            foreign_pre_chain=[
                processors.TimeStamper("iso", key="time"),
                structlog.stdlib.add_log_level,
                structlog.stdlib.add_logger_name,
                ExtraAdder(),
                processors.format_exc_info,
            ],
            processors=[
                ProcessorFormatter.remove_processors_meta,
                processors.JSONRenderer()
                if json
                else processors.KeyValueRenderer(key_order=["time", "level", "event"]),
            ],
        )
    )
    logging.basicConfig(handlers=[handler], level=logging.WARNING)
    logging.getLogger("skydrip").setLevel(settings.log_level.upper())
