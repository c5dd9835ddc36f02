"""The page in a real Chromium."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tautband.app import load_task
from tautband.app.recording import messages as m
from tautband.app.recording.reader import open_recording

PATIENCE = 120_000  # ms; WebGL is drawn by the processor here
expect.set_options(timeout=PATIENCE)


@pytest.fixture
def page():
    """Fails the test on any console error, dialog, or request that leaves the page's server."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("needs Chromium (Debian: apt install chromium)")
    faults, requests = [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 1000, "height": 600})
        page.set_default_timeout(PATIENCE)
        page.on("console", lambda said: said.type == "error" and faults.append(said.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: requests.append(request.url))
        yield page
        browser.close()
    assert faults == []
    assert [url for url in requests if not url.startswith((requests[0], "blob:", "data:"))] == []


def press(page, button):
    page.get_by_role("button", name=button).click()


def shows(page, active, tick):
    expect(page.locator("#tick")).to_have_text(str(tick))
    expect(page.locator("#active")).to_have_text(active)
    marked = page.frame_locator("#tree").locator(".html-element:has(mark) .html-name")
    expect(marked).to_have_text(active)


def first_ticks(path):
    """When each node was first the active one."""
    with open_recording(path) as recording:
        nodes, ticks = recording.setup.nodes, reversed(range(len(recording)))
        return {nodes[recording.at(m.Tick, tick).active].name: tick for tick in ticks}


def test_a_live_run_is_stepped_paused_and_rewound(page, serving, post_task, recorded):
    first = first_ticks(recorded)
    with serving("run", post_task, "--seed", 3, "--view", "--paused") as (process, address):
        page.goto(address)
        shows(page, "LocalController", 0)
        expect(page.locator("#description")).to_have_text(load_task(post_task).description)
        expect(page.locator("#description *")).to_have_count(0)

        for _ in range(first["PlanPath"]):
            page.keyboard.press("ArrowRight")
        shows(page, "PlanPath", first["PlanPath"])
        expect(page.locator("#cause")).to_contain_text("the band would catch")
        for name in ("SmoothPath", "SearchAgain", "FollowPath"):
            press(page, "Step")
            shows(page, name, first[name])

        # Pause is pressed by the page itself, since a busy machine might miss so short a run.
        page.evaluate("""() => {
            const play = document.getElementById("play");
            new MutationObserver((_, seen) => (seen.disconnect(), play.click()))
                .observe(play, { childList: true });
            play.click();
        }""")
        expect(page.locator("#tick")).not_to_have_text(str(first["FollowPath"]))
        expect(page.locator("#source")).to_have_text("simulation paused")

        page.locator("#scrubber").fill("1")
        shows(page, "LocalController", 1)
        expect(page.locator("#cause")).to_be_empty()

        press(page, "Latest")
        press(page, "Play")
        expect(page.locator("#outcome")).to_contain_text("task complete")
        assert any("until Ctrl-C" in line for line in process.stderr)
        page.goto("about:blank")
    assert process.returncode == 0


def test_a_recording_is_played_stepped_and_rewound(page, serving, recorded):
    first, scene_messages = first_ticks(recorded), []
    page.on(
        "websocket",
        lambda line: (
            line.url.endswith("/scene") and line.on("framereceived", scene_messages.append)
        ),
    )
    with serving("replay", recorded) as (process, address):
        page.goto(address)
        shows(page, "LocalController", 0)
        for name in ("ChooseGoal", "PlanPath", "SmoothPath", "SearchAgain", "FollowPath"):
            press(page, "Change »")
            shows(page, name, first[name])
        expect(page.locator("#answer")).to_contain_text("Plan 1 found a way round")
        tree = page.frame_locator("#tree")
        expect(tree.locator("#blackboard_view")).to_contain_text("command: path")
        expect(page.frame_locator("#scene").locator("canvas").first).to_be_visible()

        page.get_by_label("Search tree").click()
        press(page, "Step")
        shows(page, "FollowPath", first["FollowPath"] + 1)
        expect(page.get_by_label("Search tree")).not_to_be_checked()
        press(page, "Play")
        with open_recording(recorded) as recording:
            shows(page, "TaskComplete?", len(recording) - 1)
        press(page, "Plan 1: overstretch")
        press(page, "Back")
        shows(page, "SearchAgain", first["SearchAgain"])

        markup = "<img src=x onerror=alert(1)>"
        page.evaluate(
            """(text) => document.getElementById("tree").contentWindow.drawTree(
                [{ name: text, kind: "leaf", children: [], keys: [text] }],
                { statuses: ["RUNNING"], feedback: [text], visited: [0],
                  blackboard: { [text]: text } },
                { time: 0, active: 0 })""",
            markup,
        )
        expect(tree.locator(".html-name")).to_have_text(markup)
        expect(tree.locator("#blackboard_view")).to_contain_text(f"{markup}: {markup}")
        expect(tree.locator("img")).to_have_count(0)
        page.goto("about:blank")
    assert scene_messages
    assert process.returncode == 0


def test_check_shows_the_start_of_a_task(page, serving, tiny_task_file):
    with serving("check", tiny_task_file, "--view") as (_, address):
        page.goto(address)
        expect(page.locator("#tick")).to_have_text("0")
        expect(page.locator("#outcome")).to_contain_text("it is a preview")


def test_the_cameras_image_follows_the_tick(page, serving, placemat_run):
    with serving("replay", placemat_run.record) as (_, address):
        page.route("**/scene/**", lambda route: route.fulfill(body=""))  # WebGL would be slow.
        page.goto(address)
        image = page.locator("#camera img")
        expect(image).to_be_visible()
        expect(page.get_by_label("Arms")).to_be_checked()
        expect(page.locator("#camera figcaption")).to_contain_text("tags")
        first = image.get_attribute("src")
        press(page, "Latest")
        expect(image).not_to_have_attribute("src", first)
        assert image.evaluate("image => image.decode().then(() => image.naturalWidth)") > 100
