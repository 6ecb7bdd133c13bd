# Test the book on every change, and publish it to GitHub Pages from the default branch.
# Once, in the repository's settings, set Pages to be built by GitHub Actions.
name: Book

on:
  push:
    branches: [main, master] # other branches are tested by their pull requests
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

# Only a pull request's run gives way to a newer one. Any other may be publishing.
concurrency:
  group: book-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        part: [lint, test, versions]
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: bash .ci/run ${{ matrix.part }}

  site:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    permissions:
      contents: read
      pages: read
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - name: Ask for the site's address
        id: pages
        uses: actions/configure-pages@v6
        continue-on-error: true # there is none until Pages is set up
      # book/_tools/origin.py reads SITE_URL, and the repository's address from GitHub's own settings.
      - name: Build the site and test it
        run: bash .ci/run site
        env:
          SITE_URL: ${{ steps.pages.outputs.base_url }}
      # This job fails, and not the next, so that running the failed jobs again builds a new site.
      - name: Refuse to publish a site that does not know its address
        if: >-
          !steps.pages.outputs.base_url && github.event_name != 'pull_request'
          && github.ref == format('refs/heads/{0}', github.event.repository.default_branch)
        run: |
          echo "::error::In Settings, Pages, set the source to GitHub Actions. Then re-run the failed jobs."
          exit 1
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  # What a reader gets who starts today: the newest Python, and no pins.
  newest:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-python@v7
        with:
          python-version: "3.x"
          check-latest: true
      - run: make test-newest

  publish:
    needs: [test, site]
    if: github.event_name != 'pull_request' && github.ref == format('refs/heads/{0}', github.event.repository.default_branch)
    runs-on: ubuntu-latest
    timeout-minutes: 15
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v5

  colab:
    needs: publish
    runs-on: ubuntu-latest
    timeout-minutes: 15
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v7
      - uses: actions/download-artifact@v8
        with:
          name: github-pages
          path: _build
      - name: Put the readers' copies where Colab can open them
        run: |
          mkdir _build/html
          tar --extract --file _build/artifact.tar --directory _build/html
          bash .ci/publish-notebooks _build/html origin
