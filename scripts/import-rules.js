// ESLint rules for the direction of imports. The published ones pass over imports of types, where most circles begin.
import { existsSync, readFileSync } from 'node:fs'
import { posix, relative, sep } from 'node:path'
import ts from 'typescript'

const resolve = (file, specifier) => posix.join(posix.dirname(file), specifier)

/** A rule that is given each relative import, as two paths from the project's root, and returns what is wrong with it. */
function ruleOf(findProblem) {
  function create(context) {
    const file = relative(context.cwd, context.filename).replaceAll(sep, '/')
    function check({ source }) {
      if (!source?.value?.startsWith('.')) return
      const message = findProblem(file, resolve(file, source.value), context)
      if (message) context.report({ node: source, message })
    }
    return { 'ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration': check }
  }
  return { meta: { schema: false }, create }
}

function againstLayers(file, target, { options: [{ layers, apart }] }) {
  const [from, to] = [file.split('/'), target.split('/')]
  const depth = from.findIndex((name, index) => name !== to[index])
  const order = layers[from.slice(0, depth).join('/') || '.']
  const [own, other] = [from, to].map((path) => order?.findIndex((line) => line.split(' ').includes(path[depth])))
  if (own === -1 || other === -1) return `${(own === -1 ? from : to)[depth]} needs a place in eslint.config.js.`
  const isKeptApart = apart[from.slice(0, 2).join('/')]?.includes(to.slice(0, 2).join('/'))
  return (other >= own || isKeptApart) && `${posix.dirname(file)} may not depend on ${target}.`
}

const imports = new Map()

function importsOf(file, root) {
  if (!imports.has(file)) {
    const path = posix.join(root, file)
    const { importedFiles } = ts.preProcessFile(existsSync(path) ? readFileSync(path, 'utf8') : '')
    const specifiers = importedFiles.map(({ fileName }) => fileName).filter((name) => name.startsWith('.'))
    imports.set(
      file,
      specifiers.map((name) => resolve(file, name)),
    )
    // An editor keeps the linter running while files change.
    setTimeout(() => imports.delete(file), 10_000).unref()
  }
  return imports.get(file)
}

function inCircle(file, target, { cwd }) {
  const ways = new Map([[target, target]])
  for (const [reached, way] of ways) {
    if (reached === file) return `This import leads back here: ${way}.`
    for (const next of importsOf(reached, cwd)) if (!ways.has(next)) ways.set(next, `${way} → ${next}`)
  }
}

export const importRules = { rules: { layers: ruleOf(againstLayers), 'no-circles': ruleOf(inCircle) } }
