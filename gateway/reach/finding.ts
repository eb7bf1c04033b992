import type { Finding } from '../base/admin-api.ts';

export const pass = (detail: string): Finding => ({ status: 'pass', detail });
export const off = (detail: string): Finding => ({ status: 'off', detail });
export const fail = (detail: string, advice: string): Finding => ({ status: 'fail', detail, advice });
export const unknown = (detail: string, advice?: string): Finding => ({ status: 'unknown', detail, advice });
