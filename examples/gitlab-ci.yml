# Add to .gitlab-ci.yml. It expects a runner that can read the data, a clone of ghgval in
# vendor/ghgval, and the result of the released version in $DATA/baseline.
accuracy:
  image: python:3.12
  variables:
    GIT_SUBMODULE_STRATEGY: normal
  script:
    - pip install ./vendor/ghgval
    - ghgval run study.toml --out result
    - ghgval gate result --rules rules.toml --baseline "$DATA/baseline" --junit gates.xml
  artifacts:
    when: always
    paths:
      - result
    reports:
      junit: gates.xml
