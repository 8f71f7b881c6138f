import { readFileSync } from 'node:fs'
import { gzipSync } from 'node:zlib'
import { build } from 'esbuild'
import { expect, test } from 'vitest'
import { ROOT } from '../support/yrelay.js'

test('a bundle of yrelay/e2ee holds no server code and no other package, and has the size that the docs give', async () => {
  const { metafile, outputFiles } = await build({
    stdin: { contents: "export * from 'yrelay/e2ee'", resolveDir: ROOT },
    absWorkingDir: ROOT,
    external: ['yjs', 'y-protocols'],
    bundle: true,
    minify: true,
    format: 'esm',
    write: false,
    metafile: true,
  })
  const inputs = Object.keys(metafile.inputs).sort()
  expect(inputs.filter((path) => !path.startsWith('dist/integrations/e2ee/'))).toEqual([
    '<stdin>',
    'dist/integrations/browser/call-app.js',
    'dist/integrations/browser/concat.js',
  ])
  const [, documented] = /([\d.]+) KB gzipped/.exec(readFileSync(`${ROOT}docs/end-to-end-encryption.md`, 'utf8'))
  expect(gzipSync(outputFiles[0].contents).length / 1000).toBeCloseTo(Number(documented), 0)
})
