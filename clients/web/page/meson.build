# What console.ts and console.css import. A change to one of these bundles the page again.
page_parts = files(
  'alarm_list.ts', 'asker.ts', 'attention.ts', 'banner.ts', 'bypass.ts', 'commands.ts', 'dom.ts',
  'drawing.ts', 'flags.ts', 'health.ts', 'histogram.ts', 'history.ts', 'login.ts', 'looks.ts',
  'plan.css', 'plan.ts', 'records.ts', 'rows.ts', 'scene.ts', 'schematic.ts', 'seen.ts', 'sound.ts',
  'states.css', 'stream.ts', 'tabs.ts', 'timeline.ts', 'tsconfig.json', 'views.css', 'words.ts',
  'zones.ts',
)

page_bundle = custom_target('page',
  input: ['console.ts', 'console.css'],
  output: ['console.js', 'console.css'],
  depend_files: page_parts,
  command: [
    find_program('esbuild'), '@INPUT@', '--bundle', '--minify', '--target=es2022',
    '--log-level=warning', '--outdir=@OUTDIR@',
  ],
)

page_files = custom_target('page-files',
  input: [files('../embed.py', 'index.html'), page_bundle],
  output: 'page_files.cpp',
  command: [find_program('python3'), '@INPUT@'],
  capture: true,
)
