import { readFileSync } from 'node:fs'
import { gzipSync } from 'node:zlib'
import { build } from 'esbuild'
import { expect, test } from 'vitest'
import { ROOT } from '../support/yrelay.js'

test.for([
  ['client', 'http-fallback.md'],
  ['react', 'react.md'],
])('a bundle of yrelay/%s holds no server code, and has the size that the docs give', async ([name, page]) => {
  const { metafile, outputFiles } = await build({
    stdin: { contents: `export * from 'yrelay/${name}'`, resolveDir: ROOT },
    absWorkingDir: ROOT,
    external: ['yjs', 'y-protocols', 'react', '@hocuspocus/provider'],
    bundle: true,
    minify: true,
    format: 'esm',
    write: false,
    metafile: true,
  })
  const isForBrowsers = (path) => /^dist\/integrations\/(browser|client|react|e2ee)\//.test(path)
  expect(Object.keys(metafile.inputs).filter((path) => !isForBrowsers(path))).toEqual(['<stdin>'])
  const [, documented] = /([\d.]+) KB gzipped/.exec(readFileSync(`${ROOT}docs/${page}`, 'utf8'))
  expect(gzipSync(outputFiles[0].contents).length / 1000).toBeCloseTo(Number(documented), 0)
})
