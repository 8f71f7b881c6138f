import type { Express } from 'express'

export const YRELAY: string
export function readPorts(script: string, description: string): { appPort: string; relayPort: string }
export function listen(app: Express, port: string): Promise<void>
export function startRelay(settings: Record<string, string>): void
