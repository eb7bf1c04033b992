// DuckDNS as https://www.duckdns.org/spec.jsp has it, for an account with the one name "myhome".
export function duckDns({ token }) {
  const held = { ip: '', ipv6: '', txt: '' };

  function answer({ socket }, { pathname, searchParams }) {
    const { domains, txt, clear, ip, ipv6 = held.ipv6, verbose, ...rest } = Object.fromEntries(searchParams);
    if (pathname !== '/update') return [404, 'Not found'];
    // It has one answer for every refusal, with 200.
    if (rest.token !== token || domains?.replace('.duckdns.org', '') !== 'myhome') return [200, 'KO'];
    const before = JSON.stringify(held);
    if (txt !== undefined) held.txt = clear === 'true' ? '' : txt;
    else Object.assign(held, clear === 'true' ? { ip: '', ipv6: '' } : { ip: ip || socket.remoteAddress, ipv6 });
    const details = [
      ...(txt === undefined ? [held.ip, held.ipv6] : [held.txt]),
      JSON.stringify(held) === before ? 'NOCHANGE' : 'UPDATED',
    ];
    return [200, ['OK', ...(verbose === 'true' ? details : [])].join('\n')];
  }

  const records = () =>
    ['myhome', '*.myhome'].flatMap((name) => [
      held.ip && `${name} A ${held.ip}`,
      held.ipv6 && `${name} AAAA ${held.ipv6}`,
      `${name} TXT "${held.txt}"`,
    ]);
  return { answer, records };
}
