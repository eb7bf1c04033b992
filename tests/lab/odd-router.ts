// A router with the faults that miniupnpd does not have. Its argument says which. It prints each command it gets.
import { createSocket } from 'node:dgram';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';

const fault = process.argv[2];
const FAMILY = fault === 'is-dslforum' ? 'urn:dslforum-org' : 'urn:schemas-upnp-org';
const SERVICE = `${FAMILY}:service:WANPPPConnection:1`;
const mappings = new Map();

function command(action, field) {
  const key = `${field('NewProtocol')} ${field('NewExternalPort')}`;
  if (action === 'GetExternalIPAddress') return { NewExternalIPAddress: process.argv[3] ?? '11.0.0.2' };
  if (action === 'GetSpecificPortMappingEntry') return mappings.get(key) ?? 714;
  if (action === 'AddPortMapping' && field('NewLeaseDuration') !== '0' && fault !== 'tells-granted-lease') return 725;
  console.log(action, key);
  const names = ['NewInternalClient', 'NewInternalPort', 'NewPortMappingDescription', 'NewLeaseDuration'];
  if (action === 'AddPortMapping') mappings.set(key, Object.fromEntries(names.map((name) => [name, field(name)])));
  return {};
}

// Like many, it lets a new mapping replace an old one.
mappings.set('TCP 80', { NewInternalClient: '192.168.50.9', NewInternalPort: 80 });
mappings.set('UDP 53', {
  NewInternalClient: '192.168.50.2',
  NewInternalPort: 8053,
  NewPortMappingDescription: 'by hand',
});

async function answer(request, response) {
  if (fault === 'stalls') return;
  if (fault === 'garbles') return response.end('<root><<\0</s:Body>');
  if (fault === 'floods') {
    const flood = (left) => left > 0 && response.write('<a>'.repeat(1 << 18), (error) => error || flood(left - 1));
    return flood(2000);
  }
  if (request.method === 'GET') {
    const control = fault === 'points-away' ? 'http://11.0.0.1:5000/control' : '/control';
    const service = `<serviceType>${SERVICE}</serviceType><controlURL>${control}</controlURL><SCPDURL>/s</SCPDURL>`;
    const idle = service.replace('WANPPP', 'WANIP').replace('/control', '/idle');
    const services = [idle, service].map((fields) => `<service>${fields}</service>`).join('');
    const base = '<URLBase>http://192.168.50.1:5001</URLBase>';
    return response.end(`<root>${base}<device><serviceList>${services}</serviceList></device></root>`);
  }
  if (request.socket.localPort !== 5001) return response.writeHead(404).end();
  const body = await text(request);
  const [, action] = /#(\w+)/.exec(request.headers.soapaction);
  const result =
    request.url === '/idle' ? 501 : command(action, (name) => new RegExp(`<${name}>(.*?)<`).exec(body)?.[1]);
  const fields = Object.entries(result).map(([name, value]) => `<${name}>${value}</${name}>`);
  const error = `<s:Fault><detail><UPnPError><errorCode>${result}</errorCode></UPnPError></detail></s:Fault>`;
  response.statusCode = typeof result === 'number' ? 500 : 200;
  const reply = typeof result === 'number' ? error : `<u:${action}Response>${fields.join('')}</u:${action}Response>`;
  response.end(`<s:Envelope><s:Body>${reply}</s:Body></s:Envelope>`);
}

for (const port of [5000, 5001]) createServer(answer).listen(port, '192.168.50.1');

const ssdp = createSocket('udp4', (search, { address, port }) => {
  const [target] = /^ST: .*/m.exec(search);
  if (!target.includes(FAMILY)) return;
  for (const location of ['not a URL', 'http://11.0.0.1:5000/', 'http://192.168.50.1:5000/']) {
    ssdp.send(`HTTP/1.1 200 OK\r\n${target}\r\nLOCATION: ${location}\r\n\r\n`, port, address);
  }
}).bind(1900, () => {
  ssdp.addMembership('239.255.255.250', '192.168.50.1');
  console.log('ready');
});
