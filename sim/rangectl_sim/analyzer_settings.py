"""The [simulation.analyzer] table: which analyzer is emulated, and how it was left."""

from typing import Annotated, Literal

from pydantic import Field

from rangectl.core.schema import Decibels, Duration, Span, Table

Spell = Annotated[list[Duration], Field(min_length=2, max_length=2)]  # on the range's clock


class AnalyzerModel(Table):
    model: Literal["A", "B", "C", "8530A"] = "C"  # of the 8510 family
    time_domain: bool = True  # whether it has that option
    synthesizer: bool = True  # false: an 8510's source is a sweeper, which cannot step
    firmware: str = Field(default="1.2.0", pattern=r"^\d{1,2}(\.\d+)+")  # of a NanoVNA
    point_time_s: Span = Field(default=0.01, alias="point_time")  # as set on a NanoVNA
    adapter: Literal["prologix", "ar488"] = "prologix"
    calibrated_at: Literal["antenna", "port"] = "antenna"  # where its own calibration ends
    directivity_db: Annotated[Decibels, Field(gt=0)] = 25.0  # of its bridge, uncorrected
    source_match_db: Annotated[Decibels, Field(gt=0)] = 15.0
    panel_seed: int | None = Field(default=None, ge=0)  # leaves the front panel in a random state
    optional_queries: Literal["answered", "odd", "ignored"] = "answered"
    unlocked_s: Spell | None = Field(default=None, alias="unlocked")  # it loses phase lock
    frozen_s: Spell | None = Field(default=None, alias="frozen")  # it repeats its last trace
