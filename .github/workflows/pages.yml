# Under Settings > Pages, set the source to "GitHub Actions".
name: Publish the book

on:
  push:
    branches: [main]
  workflow_dispatch:

permissions:
  contents: read

# A new push waits for the run before it, so that no deployment is stopped midway.
concurrency:
  group: pages
  cancel-in-progress: false

jobs:
  build:
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      # Chapters on Chicago and London are shown from their committed outputs.
      - run: make book
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html
      # Colab opens only notebooks that are in a repository. Each run replaces the branch `launch`.
      - name: Publish the notebooks that Colab and Binder open
        run: |
          git config user.name lrmar
          git config user.email lrmar@users.noreply.github.com
          git --work-tree _build/launch checkout --quiet --orphan launch
          git --work-tree _build/launch add --all
          git --work-tree _build/launch commit --quiet --message "Notebooks of $GITHUB_SHA"
          git push --force origin launch

  deploy:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v5
