import { readFileSync } from 'node:fs'
import { ROOT } from './yrelay.js'

const AsyncFunction = async function () {}.constructor

/** The code in one language below a heading of a page in docs/, up to the next heading, with this server's address. */
export function snippet(page, heading, language, server) {
  const section = readFileSync(`${ROOT}docs/${page}`, 'utf8')
    .split(/^#+ /m)
    .find((text) => text.startsWith(`${heading}\n`))
  const blocks = Array.from(section.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 'gs')), ([, code]) => code)
  return blocks.join('').replaceAll('127.0.0.1:3002', `127.0.0.1:${server.port}`)
}

/** Runs JavaScript with `given` in place of its imports, and gives the constants that it declares. */
export function runSnippet(code, given) {
  const names = Array.from(code.matchAll(/^const (\w+)/gm), ([, name]) => name)
  const body = `${code.replace(/^import .*$/gm, '')}\nreturn { ${names} }`
  return new AsyncFunction(...Object.keys(given), body)(...Object.values(given))
}
