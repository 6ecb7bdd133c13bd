"""Where the book lives. Only a workflow knows: elsewhere no address is assumed."""

import os
from typing import NamedTuple

COLAB_BRANCH = "colab-notebooks"  # .ci/publish-notebooks fills it


class Origin(NamedTuple):
    repository: str | None = None
    commit: str | None = None
    site: str | None = None

    @property
    def requirement(self) -> str | None:
        """What pip needs to install the library that the book was built with.

        It is an archive of the commit, since a reader may not have git.
        """
        if not self.repository:
            return None
        return f"{self.repository}/archive/{self.commit or 'HEAD'}.tar.gz"

    def colab(self, page: str) -> str | None:
        """Colab opens notebooks from a branch on github.com, but not from a site."""
        host, _, name = (self.repository or "").partition("https://github.com/")
        if host or not name:
            return None
        return f"https://colab.research.google.com/github/{name}/blob/{COLAB_BRANCH}/{page}.ipynb"


def from_environment() -> Origin:
    """GitHub Actions sets these names, and .github/workflows/book.yml adds SITE_URL."""
    name = os.environ.get("GITHUB_REPOSITORY")
    server = os.environ.get("GITHUB_SERVER_URL", "https://github.com")
    return Origin(
        repository=f"{server}/{name}" if name else None,
        commit=os.environ.get("GITHUB_SHA"),
        site=os.environ.get("SITE_URL", "").rstrip("/") or None,
    )
