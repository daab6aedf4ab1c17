"""The guides name a programmer's things only at the step that needs them."""

from playwright.async_api import expect


async def test_a_greenhouse_node_is_set_up_one_need_at_a_time(hive, visit):
    tab = await visit(hive)
    guide = tab.page.locator(".guide")
    await tab.log_in()
    await tab.open("connect/greenhouse")
    await tab.sees("not part of HiveHive")
    await expect(guide).not_to_contain_text("config.toml")
    await tab.button("Show me how").click()
    await tab.sees("tls_port = 8443")

    await tab.page.goto("about:blank")
    await hive.restart(server={"tls_port": 8443})
    tab.url = hive.url
    await tab.open("connect/greenhouse")
    await tab.page.get_by_label("Name", exact=True).fill("Tomatoes")
    await tab.button("Register the node").click()
    await tab.sees("Which version is its firmware?")
    await expect(guide).not_to_contain_text("SUPABASE")
    await tab.button("3.0 or later").click()
    await tab.sees("SUPABASE_ANON_KEY")
    await tab.sees("https://127.0.0.1:8443")
