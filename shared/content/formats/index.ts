import type { TextFormat } from '../model.ts'

export const TEXT_FORMATS: Partial<Record<'text' | 'markdown' | 'html', TextFormat>> = {}
