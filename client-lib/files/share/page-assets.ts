// The style and the scripts of the gallery's pages. They are inline, since every path may be a file's.

export const STYLE = `
:root{color-scheme:light dark;--accent:#0f766e;--line:#8883;--soft:#8881}
*{box-sizing:border-box}
body{font:1rem/1.4 system-ui,sans-serif;max-width:60rem;margin:0 auto;padding:1rem;overflow-wrap:anywhere}
h1{font-size:1.5rem;margin:.25rem 0}
a{color:inherit;text-decoration:none}
nav a{display:inline-block;padding:.4rem 0;text-decoration:underline}
small,.soft{opacity:.75}
ul{list-style:none;padding:0;margin:1rem 0}
.bar{display:flex;flex-wrap:wrap;gap:.5rem 1rem;align-items:center;justify-content:space-between}
.bar p{margin:0}
.button{display:inline-block;padding:.65rem 1rem;border-radius:.5rem;background:var(--accent);color:#fff;font-weight:600;cursor:pointer}
.plain{background:var(--line);color:inherit}
.rows li{border-top:1px solid var(--line)}
.rows a{display:flex;gap:.75rem;align-items:center;padding:.6rem 0}
.rows svg{flex:none;width:1.75rem;fill:none;stroke:currentColor;stroke-width:1.5;stroke-linejoin:round;opacity:.7}
.rows small,.tiles small{display:block}
.tiles{display:grid;grid-template-columns:repeat(auto-fill,minmax(clamp(6.25rem,20vw,10rem),1fr));gap:.75rem .4rem;font-size:.8rem}
.tiles img,.play{display:grid;place-items:center;width:100%;aspect-ratio:1;border-radius:.4rem;background:var(--line);font-size:2rem}
.tiles b{display:block;font-weight:500;overflow:hidden;text-overflow:ellipsis;white-space:nowrap}
#drop{margin:1rem 0;padding:1rem;border:2px dashed #8886;border-radius:.75rem;text-align:center}
#drop.over{background:var(--soft);border-color:var(--accent)}
#drop p,#drop ul{margin:.5rem 0 0}
#drop li{text-align:left}
#drop input{position:absolute;opacity:0;width:1px}
#drop label:focus-within{outline:2px solid;outline-offset:2px}
progress{display:block;width:100%;accent-color:var(--accent)}
.viewer{max-width:none;height:100vh;height:100dvh;padding:.5rem;background:#111;color:#fff}
.viewer main{height:100%;display:grid;grid-template:auto minmax(0,1fr) auto/minmax(0,1fr);gap:.5rem}
.viewer h1{font-size:1rem;flex:1}
.viewer .bar{flex-wrap:nowrap}
.viewer .button{flex:none}
.viewer img,.viewer video{width:100%;height:100%;object-fit:contain}
.gone{visibility:hidden}`.replaceAll('\n', '');

/** Files go one after the other. Only XMLHttpRequest tells how far an upload has come. */
export const UPLOAD_SCRIPT = `
const zone = document.getElementById('drop'), input = zone.querySelector('input');
let queue = Promise.resolve(), unsent = 0;
function send(files) {
  for (const file of files) {
    const row = zone.querySelector('ul').appendChild(document.createElement('li'));
    const bar = Object.assign(document.createElement('progress'), { value: 0 });
    row.append(file.name, bar);
    unsent++;
    queue = queue.then(() => new Promise((done) => {
      const upload = new XMLHttpRequest();
      upload.open('PUT', './' + encodeURIComponent(file.name));
      upload.upload.onprogress = ({ loaded, total }) => { bar.value = loaded / (total || 1); };
      upload.onloadend = () => {
        const why = upload.responseText.slice(0, 200) || 'The connection broke.';
        row.textContent = upload.status === 201 ? '✓ ' + file.name : '✗ ' + file.name + ' was not sent. ' + why;
        unsent--;
        done();
      };
      upload.send(file);
    }));
  }
}
zone.hidden = false;
input.onchange = () => { send([...input.files]); input.value = ''; };
document.ondragover = document.ondragleave = document.ondrop = (event) => {
  event.preventDefault();
  zone.classList.toggle('over', event.type === 'dragover');
  if (event.type === 'drop') send([...event.dataTransfer.files]);
};
onbeforeunload = (event) => { if (unsent > 0) event.preventDefault(); };`;

export const VIEWER_SCRIPT = `
const go = (rel) => document.querySelector('a[rel=' + rel + ']')?.click();
onkeydown = ({ key, altKey, target }) => altKey || target.localName === 'video' || go({ ArrowLeft: 'prev', ArrowRight: 'next', Escape: 'up' }[key]);
let start;
addEventListener('touchstart', ({ touches, target }) => { start = touches.length === 1 && target.localName !== 'video' && visualViewport.scale < 1.05 && touches[0]; });
addEventListener('touchend', ({ changedTouches: [end] }) => {
  const across = start ? end.clientX - start.clientX : 0;
  if (Math.abs(across) > 60 && Math.abs(across) > 2 * Math.abs(end.clientY - start.clientY)) go(across < 0 ? 'next' : 'prev');
});`;
