import { join } from 'node:path'
import ts from 'typescript'
import { manifestOf } from './interface.js'

const OPTIONS = { strict: true, module: ts.ModuleKind.NodeNext, lib: ['lib.es2023.d.ts'], types: ['node'] }

/** The declaration file of each entry point of the build at `root`. */
export function declarationFiles(root) {
  const scripts = Object.entries(manifestOf(root).exports).filter(([, path]) => path.endsWith('.js'))
  return Object.fromEntries(scripts.map(([name, path]) => [name, join(root, path.replace(/\.js$/, '.d.ts'))]))
}

/** Loads `files` into one compiler. `texts` gives the content of those that are not on disk. */
export function compile(files, texts = {}) {
  const host = ts.createCompilerHost(OPTIONS)
  const { readFile } = host
  host.readFile = (file) => texts[file] ?? readFile(file)
  const program = ts.createProgram(files, OPTIONS, host)
  const checker = program.getTypeChecker()
  const resolve = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol)
  return {
    program,
    checker,
    resolve,
    isOurs(node) {
      const file = node.getSourceFile()
      return !program.isSourceFileFromExternalLibrary(file) && !program.isSourceFileDefaultLibrary(file)
    },
    exportsOf(file) {
      const source = file && program.getSourceFile(file)
      const symbols = source ? checker.getExportsOfModule(checker.getSymbolAtLocation(source)) : []
      return new Map(symbols.map((symbol) => [symbol.name, resolve(symbol)]))
    },
  }
}

/** Gives, as one text, each declaration that an entry point leads to, and the names that each entry point exports. */
export function bundleDeclarations(root) {
  const files = declarationFiles(root)
  const { checker, resolve, isOurs, exportsOf } = compile(Object.values(files))
  const imports = new Set()
  const statements = new Map()

  function add(symbol) {
    const [declaration] = resolve(symbol).declarations ?? []
    if (!declaration) return
    if (!isOurs(declaration)) {
      const from = ts.findAncestor(symbol.declarations[0], ts.isImportDeclaration)
      if (from && isOurs(from))
        imports.add(`import type { ${symbol.declarations[0].getText()} } from ${from.moduleSpecifier.getText()}`)
      return
    }
    const statement = ts.isVariableDeclaration(declaration) ? declaration.parent.parent : declaration
    if (!ts.isSourceFile(statement.parent) || statements.get(symbol.name) === statement) return
    if (statements.has(symbol.name)) throw new Error(`Two declarations are named ${symbol.name}`)
    statements.set(symbol.name, statement)
    visit(statement)
  }

  function visit(node) {
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node)
    if (symbol) add(symbol)
    ts.forEachChild(node, visit)
  }

  const names = {}
  for (const [entryPoint, file] of Object.entries(files)) {
    names[entryPoint] = [...exportsOf(file).keys()]
    exportsOf(file).forEach(add)
  }
  const printer = ts.createPrinter({ removeComments: true })
  const texts = [...statements.values()].map((node) =>
    printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile()),
  )
  return { text: [...imports, ...texts].join('\n'), names }
}
