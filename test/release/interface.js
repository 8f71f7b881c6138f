import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { untilMonitored } from '../support/metrics.js'
import { temporaryFolder } from '../support/services/child.js'
import { spawnYrelay, untilListening } from '../support/yrelay.js'

const PAGES = ['/', '/editor.js', '/editor.css', '/connection.json', '/console', '/console.js', '/console.css']
const PROBES = ['/healthz', '/readyz']

/** Each setting is offered these, so that a narrower range or a dropped spelling shows. */
const SAMPLES = [
  ...[0, 1, 100, 65535, 500 * 2 ** 20, 1e9, 2 ** 31 - 1, 2 ** 40].map(String),
  ...['true', 'false', 'yes', 'no', 'trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent', '*', 'ab'.repeat(32)],
  ...['redis', 'rediss', 'postgres', 'postgresql', 'http', 'https'].map((scheme) => `${scheme}://a.example`),
  'redis://a.example,redis://b.example',
  'https://a.example,https://b.example',
]
const FREE_TEXT = ['text', 'path', 'host']

/** Node's other metrics depend on its version and on the system. */
const STABLE_METRICS = /^(yrelay_|process_cpu_|process_resident_|nodejs_eventloop_lag_)/

const mapValues = (object, map) => Object.fromEntries(Object.entries(object).map(([key, item]) => [key, map(item)]))

export const manifestOf = (root) => JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))

/** All that users can depend on in the build at `root`, but for its types. */
export async function describeInterface(root) {
  const load = (path) => import(pathToFileURL(join(root, path)).href)
  const { bin, exports } = manifestOf(root)
  const entryPoints = {}
  for (const [name, path] of Object.entries(exports)) {
    entryPoints[name] = path.endsWith('.js') ? mapValues(await load(path), (value) => typeof value) : {}
  }
  const { ERROR_CODE_NAMES, refusalFor, YrelayError } = await load('dist/shared/errors.js')
  const errors = ERROR_CODE_NAMES.map((code) => {
    const { status, closeCode } = refusalFor(new YrelayError(code, ''))
    return [code, { status, closeCode }]
  })
  return {
    programs: Object.keys(bin),
    entryPoints,
    settings: mapValues((await load('dist/cli/settings/schema.js')).SETTINGS, describeSetting),
    commandLine: describeCommand((await load('dist/cli/program.js')).createProgram()),
    exitCodes: (await load('dist/cli/exit-codes.js')).EXIT,
    errors: Object.fromEntries(errors),
    ...(await describeRunning(root)),
  }
}

function describeSetting({ kind, fallback }) {
  const samples = FREE_TEXT.includes(kind.placeholder) ? [] : SAMPLES
  return { default: fallback ?? null, accepts: samples.filter((sample) => kind.schema.safeParse(sample).success) }
}

function describeCommand(command) {
  const { registeredArguments, options, commands } = command
  const forms = ({ required, optional, variadic }) => [
    ...(required ? [] : ['alone']),
    ...(required || optional ? ['with a value'] : []),
    ...(variadic ? ['with several values'] : []),
  ]
  const flags = options.flatMap((option) =>
    [option.long, option.short]
      .filter(Boolean)
      .map((flag) => [flag, { forms: forms(option), default: option.defaultValue }]),
  )
  const fewest = registeredArguments.filter(({ required }) => required).length
  return {
    argumentCounts: [...Array(registeredArguments.length + 1).keys()].slice(fewest),
    mandatoryFlags: options.filter(({ mandatory }) => mandatory).length,
    flags: Object.fromEntries(flags),
    commands: Object.fromEntries(
      commands.flatMap((each) => [each.name(), ...each.aliases()].map((name) => [name, describeCommand(each)])),
    ),
  }
}

async function describeRunning(root) {
  const folder = temporaryFolder()
  const child = spawnYrelay([], { HOST: '127.0.0.1', PORT: 0, METRICS_PORT: 0 }, { cwd: folder.path, root })
  try {
    const { http, monitoring } = await untilMonitored(await untilListening(child))
    return {
      routes: await describeAnswers(http, [...PAGES, ...PROBES, '/api/v1/openapi.json']),
      api: describeApi(await (await fetch(`${http}/api/v1/openapi.json`)).json()),
      metricsPortRoutes: await describeAnswers(monitoring, ['/metrics', ...PROBES]),
      metrics: describeMetrics(await (await fetch(`${monitoring}/metrics`)).text()),
    }
  } finally {
    await child.stop()
    folder.remove()
  }
}

async function describeAnswers(origin, paths) {
  const answers = {}
  for (const path of paths) {
    const response = await fetch(origin + path)
    await response.arrayBuffer()
    answers[`GET ${path}`] = `${response.status} ${response.headers.get('content-type')?.split(';')[0]}`
  }
  return answers
}

function describeApi({ paths, servers, components }) {
  const fieldsOf = (schema = {}) => [
    ...(schema.$ref ? fieldsOf(components.schemas[schema.$ref.split('/').at(-1)]) : []),
    ...[schema.items, schema.anyOf, schema.oneOf, schema.allOf].flat().flatMap((part) => (part ? fieldsOf(part) : [])),
    ...Object.entries(schema.properties ?? {}).flatMap(([name, field]) => [
      name,
      ...fieldsOf(field).map((inner) => `${name}.${inner}`),
    ]),
  ]
  const describeBody = ({ content = {} } = {}) => mapValues(content, ({ schema }) => fieldsOf(schema))
  const routes = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, { operationId, description, parameters, requestBody, responses }]) => [
      `${method.toUpperCase()} ${servers[0].url}${path}`,
      {
        operationId,
        needs: /Needs (\S+) access/.exec(description)?.[1],
        optionalParameters: parameters.filter(({ required }) => !required).map(({ name }) => name),
        requiredParameters: parameters.filter(({ required }) => required).length,
        worksWithoutBody: !requestBody?.required || undefined,
        body: describeBody(requestBody),
        responses: mapValues(responses, describeBody),
      },
    ]),
  )
  return Object.fromEntries(routes)
}

function describeMetrics(text) {
  const metrics = {}
  for (const [, name, type] of text.matchAll(/^# TYPE (\S+) (\S+)$/gm)) {
    if (!STABLE_METRICS.test(name)) continue
    const labels = {}
    for (const [, pairs] of text.matchAll(new RegExp(`^${name}(?:_bucket)?{(.*)}`, 'gm'))) {
      for (const [, label, value] of pairs.matchAll(/(\w+)="(.*?)"/g)) (labels[label] ??= []).push(value)
    }
    metrics[name] = { type, labels }
  }
  return metrics
}

/** What `released` has and `today` lacks or has changed. A list may grow and an object may gain keys. */
export function losses(released, today, path = []) {
  const at = path.join(' > ')
  if (today === undefined) return [`${at} is gone`]
  if (Array.isArray(released))
    return released.filter((item) => !today.includes(item)).map((item) => `${at} lacks ${item}`)
  if (released !== null && typeof released === 'object') {
    return Object.entries(released).flatMap(([key, value]) => losses(value, today[key], [...path, key]))
  }
  return released === today ? [] : [`${at} was ${released}, and is ${today}`]
}
