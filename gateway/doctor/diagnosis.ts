import type { Finding } from '../finding.ts';

/** The answer of GET /_ba/admin/doctor. */
export interface Diagnosis {
  domain: string;
  addresses: string[];
  /** The DNS records to add at the registrar, one a line. */
  records: string[];
  checks: (Finding & { name: string })[];
}
