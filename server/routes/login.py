"""The routes that give a browser its read token as a cookie."""

from fastapi import APIRouter, Request, Response

from ..db.tokens import Scope
from ..http import login_page
from ..http.context import COOKIE, RequestContext

router = APIRouter(include_in_schema=False)


@router.get("/login")
async def login_form() -> Response:
    return login_page.empty_form()


@router.post("/login")
async def login(request: Request) -> Response:
    async def may_read(secret: str) -> bool:
        account = await request.app.state.accounts.find(secret)
        return bool(account and account.allows(Scope.READ))

    RequestContext.of(request).check_origin()
    return await login_page.answer_form(request, COOKIE, may_read)
