"""A pricing and reserving service.

pip install fastapi uvicorn
uvicorn --app-dir examples service:app
"""

from __future__ import annotations

from typing import Any, Literal

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel, ConfigDict

import riskcore as rc
from riskcore import premium, reserving

app = FastAPI(title="riskcore example")


class Question(BaseModel):
    # A misspelt option must not be ignored.
    model_config = ConfigDict(extra="forbid", strict=True)


class PriceQuestion(Question):
    losses: list[float]
    principle: Literal["esscher", "wang"]
    h: float
    attachment: float | None = None
    limit: float | None = None


class ReserveQuestion(Question):
    # Cumulative amounts, a row for each origin; null where nothing is observed yet.
    triangle: list[list[float | None]]
    variance_power: float = 1.0


@app.exception_handler(rc.InputError)
def refuse(request: Request, error: rc.InputError) -> JSONResponse:
    return JSONResponse({"detail": str(error)}, status_code=422)


@app.exception_handler(RequestValidationError)
def refuse_shape(request: Request, error: RequestValidationError) -> JSONResponse:
    # FastAPI's own reply repeats the input, and fails if that holds a NaN.
    faults = [f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}" for fault in error.errors()]
    return JSONResponse({"detail": "; ".join(faults[:5])}, status_code=422)


# Plain `def`: FastAPI then calls these on its thread pool, and the kernels release the GIL.
@app.post("/price")
def price(question: PriceQuestion) -> dict[str, Any]:
    layer = None
    if question.attachment is not None or question.limit is not None:
        limit = float("inf") if question.limit is None else question.limit
        layer = rc.Layer(question.attachment or 0.0, limit)
    estimate = premium.estimate(
        question.losses, question.h, principle=question.principle, payoff=layer
    )
    return estimate.to_dict()


@app.post("/reserve")
def reserve(question: ReserveQuestion) -> dict[str, Any]:
    return reserving.mack(question.triangle, variance_power=question.variance_power).to_dict()
