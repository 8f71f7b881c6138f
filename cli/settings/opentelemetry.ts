import { Mistake } from '../mistake.ts'
import { PREFIX, type Sources } from './sources.ts'

const PROTOCOLS = ['http/protobuf', 'http/json'] as const

export type TracingProtocol = (typeof PROTOCOLS)[number]

export type OpenTelemetryVariables = Record<string, string>

export const OTEL_NAME = new RegExp(`^(${PREFIX})?OTEL_`)

/** By their standard names, with the same precedence as settings have. */
export function readOpenTelemetry({ environment, file, isOnly }: Sources): OpenTelemetryVariables {
  const written = [file, environment].flatMap(({ values }) => Object.entries(values))
  const withPrefix = (prefix: string): [string, string][] =>
    written.flatMap(([name, value]) =>
      name.startsWith(`${prefix}OTEL_`) && value?.trim() ? [[name.slice(prefix.length), value.trim()]] : [],
    )
  return Object.fromEntries([...(isOnly ? [] : withPrefix('')), ...withPrefix(PREFIX)])
}

/** Gives nothing if tracing is off. No message quotes a value, since an endpoint may hold a key. */
export function tracingProtocol(variables: OpenTelemetryVariables): TracingProtocol | undefined {
  const nameOf = (option: string): string | undefined =>
    [`OTEL_EXPORTER_OTLP_TRACES_${option}`, `OTEL_EXPORTER_OTLP_${option}`].find((name) => name in variables)
  const { OTEL_SDK_DISABLED: disabled, OTEL_TRACES_EXPORTER: exporters = 'otlp' } = variables
  const [endpoint, protocolName] = [nameOf('ENDPOINT'), nameOf('PROTOCOL')]
  if (!endpoint || disabled?.toLowerCase() === 'true' || !/\botlp\b/i.test(exporters)) return undefined

  const protocol = PROTOCOLS.find((each) => !protocolName || each === variables[protocolName])
  if (!protocol)
    throw new Mistake(`${protocolName} takes ${PROTOCOLS.join(' or ')}. Collectors take both on port 4318.`)
  // The SDK would send to localhost instead.
  if (!/^https?:$/.test(URL.parse(variables[endpoint]!)?.protocol ?? ''))
    throw new Mistake(`${endpoint} takes a URL that starts with https:// or http://.`)
  return protocol
}

/** The SDK looks in the environment alone. */
export function putInEnvironment(variables: OpenTelemetryVariables): void {
  for (const name of Object.keys(process.env)) if (name.startsWith('OTEL_')) delete process.env[name]
  Object.assign(process.env, variables)
}
