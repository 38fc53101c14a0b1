# Keeps a package's ttc-tuning.toml current. To use it in your own repository, copy this file and
# set PACKAGE. A schedule is tuned for the runner's instruction set and thread count, so point
# `runs-on` at a machine like those that your code runs on.
#
# The pull request needs this repository setting: Settings > Actions > General >
# "Allow GitHub Actions to create and approve pull requests".
name: tuning

on:
  pull_request:
  schedule:
    - cron: "17 3 * * 1"
  workflow_dispatch:

env:
  PACKAGE: examples/tuned

jobs:
  check:
    if: github.event_name == 'pull_request'
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - run: cargo bench --bench tune -- --check --any-machine
        working-directory: ${{ env.PACKAGE }}

  regenerate:
    if: github.event_name != 'pull_request'
    runs-on: ubuntu-latest
    permissions:
      contents: write
      pull-requests: write
    steps:
      - uses: actions/checkout@v7
      - run: cargo bench --bench tune -- --retune --prune
        working-directory: ${{ env.PACKAGE }}
      - name: Propose the changed files
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          git add -- '*ttc-tuning.toml'
          git diff --cached --quiet && exit 0
          git -c user.name='github-actions[bot]' -c user.email='github-actions[bot]@users.noreply.github.com' \
            commit --message 'Regenerate the tuned schedules'
          git push --force origin HEAD:refs/heads/ttc-tuning
          if [ -z "$(gh pr list --head ttc-tuning)" ]; then
            gh pr create --head ttc-tuning --title 'Regenerate the tuned schedules' --body 'From the tuning workflow.'
          fi
