import type { Missing } from '../shared/update/index.ts'

export function describeMissing({ client, clock, isPartlyUsable }: Missing): string {
  return `${isPartlyUsable ? 'some of its' : 'its'} content waits for an update that is not there (client ${client}, clock ${clock})`
}
