# Builds the wheels, the source archive and the zip for Windows. On a tag, it publishes them.
# The [tool.cibuildwheel] tables of pyproject.toml choose the Pythons, the compilers and the test.
name: Wheels

on:
  workflow_dispatch:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  wheels:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2022]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: python -m pip install "cibuildwheel>=3.2.1,<4"
      - run: python -m cibuildwheel --output-dir wheelhouse
      - uses: actions/upload-artifact@v4
        with:
          name: package-${{ matrix.os }}
          path: wheelhouse/*.whl

  source:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - run: pipx run build --sdist
      - name: Check that the tag is the version
        if: github.ref_type == 'tag'
        run: ls "dist/crtcea-${GITHUB_REF_NAME#v}.tar.gz"
      - uses: actions/upload-artifact@v4
        with:
          name: package-source
          path: dist/*.tar.gz

  zip:
    runs-on: ubuntu-24.04
    env:
      EMBEDDABLE: python-3.11.9-embed-amd64.zip
      SHA256: 009d6bf7e3b2ddca3d784fa09f90fe54336d5b60f0e0f305c37f400bf83cfd3b
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: sudo apt-get update && sudo apt-get install -y g++-mingw-w64-x86-64-posix
      - name: Fetch the embeddable Python
        run: |
          curl --fail --location --remote-name "https://www.python.org/ftp/python/3.11.9/$EMBEDDABLE"
          echo "$SHA256  $EMBEDDABLE" | sha256sum --check
      - run: make windows
      - uses: actions/upload-artifact@v4
        with:
          name: zip
          path: dist/*-windows.zip

  try-zip:
    needs: zip
    runs-on: windows-2022
    steps:
      - uses: actions/download-artifact@v4
        with:
          name: zip
      - run: Expand-Archive (Get-Item *-windows.zip) -DestinationPath "Économie de la santé"
      - shell: cmd
        working-directory: Économie de la santé
        run: |
          call crtcea.cmd batch examples\falls.toml --by sex --workers 2 --output batch || exit /b 1
          call "Drop an evaluation file here.cmd" examples\falls.toml <nul || exit /b 1
          if not exist "examples\falls report.docx" exit /b 1

  release:
    if: github.event_name == 'push' && github.ref_type == 'tag'
    needs: [wheels, source, try-zip]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          path: dist
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" dist/* --verify-tag --generate-notes
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}

  # The owner first names this workflow to PyPI as a trusted publisher, and then sets the variable.
  pypi:
    if: vars.PUBLISH_TO_PYPI == 'true'
    needs: release
    runs-on: ubuntu-24.04
    environment: pypi
    permissions:
      id-token: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          pattern: package-*
          path: dist
          merge-multiple: true
      - uses: pypa/gh-action-pypi-publish@release/v1
