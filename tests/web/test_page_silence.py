"""The page on a link that goes silent without closing."""

from playwright.sync_api import expect

from tests.conformance.freeze import clouds

SKY = clouds(16, 16)


def test_a_list_that_never_comes_ends_in_a_message(server, context):
    page, unanswered = context.new_page(), []

    def hold(route):
        unanswered.append(route)

    page.clock.install()
    page.route("**/images", hold)
    page.goto(server.url)
    expect(page.locator("#empty")).to_contain_text("Fetching the list")
    page.clock.fast_forward(91_000)
    expect(page.locator("#empty")).to_contain_text("The server cannot be reached")
    for route in unanswered:
        route.abort()
