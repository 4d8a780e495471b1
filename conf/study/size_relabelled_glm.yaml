defaults:
  - _size
  - _self_

title: "Size of glm_score on random relabellings of real data"
description: Give your own table and its column of groups, as generator.file=data.csv generator.group=class.
generator: {name: relabel, file: "???", group: "???", p: 600, as_response: true}
methods:
  glm: glm_score
  omnibus: {name: glm_score, omnibus: true, n_resamples: 999}
