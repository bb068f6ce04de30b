# A workflow with Inkless as a service container. The runner waits until it is healthy.
# Push the image to a registry of yours, and name it in the repository variable INKLESS_IMAGE.
name: Print
on: push

jobs:
  print:
    runs-on: ubuntu-latest
    services:
      inkless:
        image: ${{ vars.INKLESS_IMAGE }}
        ports:
          - 8631:8631
        env:
          INKLESS_PROFILE: office-mfp
          INKLESS_TOKEN: for-this-job-only
    steps:
      - uses: actions/checkout@v4
      - name: Print with your client
        run: ./my-client --printer ipp://localhost:8631/ipp/print letter.pdf
      - name: Ask the printer how it went
        run: |
          curl -fsS -H 'Authorization: Bearer for-this-job-only' -o report.json \
            'http://localhost:8631/api/v1/jobs/latest?wait=60'
          jq .findings report.json
          jq -e '.state == "completed" and all(.findings[]; .severity != "error")' report.json
