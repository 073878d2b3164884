# The programs once more, with the protocols of tests/protocols beside the product's. Not installed.
edition = parts['test']
edition_programs = [
  executable('rtiod', dependencies: [rtiod_main, edition['service'], edition['probe']]),
  executable('rtio-sim', link_with: sim_main, dependencies: [edition['service'], edition['simulator']]),
  executable('rtio-decode',
    link_with: decode_main,
    dependencies: [edition['service'], edition['simulator'], edition['decoder']],
  ),
]
