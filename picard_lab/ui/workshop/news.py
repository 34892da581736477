"""What each browser in a class asks every few seconds. No script runs for it."""

from urllib.parse import urlencode

from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.routing import Route

from picard_lab.ui.workshop.classroom import CLASSROOM
from picard_lab.ui.workshop.door import is_teacher, visitor_name

_LONGEST_PLACE = 40


async def _news(request: Request) -> JSONResponse:
    offer = None
    if not is_teacher(request.cookies):
        place = request.query_params.get("at", "")[:_LONGEST_PLACE]
        CLASSROOM.see(visitor_name(request.cookies), place)
        if made := CLASSROOM.offer:
            link = f"/{made.page}?{urlencode(made.query | {'follow': made.id})}"
            offer = {"id": made.id, "label": made.label, "link": link}
    news = {"offer": offer, "reveals": CLASSROOM.n_reveals, "endings": CLASSROOM.n_endings}
    return JSONResponse(news, headers={"Cache-Control": "no-store"})


ROUTE = Route("/class/news", _news)
