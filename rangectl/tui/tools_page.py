from rangectl.tui.base import Page


class ToolsPage(Page):
    pass
