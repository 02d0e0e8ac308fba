% Schedule a frame over HTTP from Octave or MATLAB, and work out what each headset would receive.
% Needs curl and a service: `tilecast serve`, and then `octave schedule_frame.m`.
% The address is in TILECAST_URL, if it is not the usual one.

url = getenv('TILECAST_URL');
if isempty(url), url = 'http://127.0.0.1:8000'; end

N = 16; K = 2; M = 4;  % Subcarriers, users, antennas
radio = struct('num_antennas', M, 'num_subcarriers', N, 'subcarrier_bandwidth_hz', 180e3, ...
               'noise_power_w', 1e-9, 'csi_convention', 'transpose');
video = struct('tile_columns', 12, 'tile_rows', 6, 'tile_rates_bps', 1e5);
for k = 1:K
  view = struct('yaw_deg', 40 * k, 'pitch_deg', 0);
  users(k) = struct('id', sprintf('u%d', k), 'quality', 1, 'viewport', view);
end
rng(0);
H = (randn(N, K, M) + 1i * randn(N, K, M)) / sqrt(2);

requests = {
  'PUT', '', struct('radio', radio, 'video', video)
  'PUT', '/gops/0?replace=true', struct('users', users)
  'POST', '/frames?arrays=nested', struct('gop', 0, 'csi', struct('real', real(H), 'imag', imag(H)))
};
% Octave's webwrite sends only forms, so curl sends the JSON. It reads the address from a file, as text.
for n = 1:3
  body = tempname(); options = tempname();
  file = fopen(body, 'w'); fprintf(file, '%s', jsonencode(requests{n, 3})); fclose(file);
  file = fopen(options, 'w'); fprintf(file, 'url = %s\n', jsonencode([url '/v1/cells/octave' requests{n, 2}])); fclose(file);
  [failed, text] = system(sprintf(['curl -sS --fail-with-body -X %s -H "Content-Type: application/json" ' ...
                                   '--data-binary "@%s" -K "%s"'], requests{n, 1}, body, options));
  delete(body); delete(options);
  if failed, error('The request failed: %s', text); end
  replies{n} = jsondecode(text);
end
plan = replies{2}; schedule = replies{3}; rows = schedule.transmissions;

fprintf('%.3g W in all\n', schedule.total_power_w);
W = rows.beamformers.real + 1i * rows.beamformers.imag;  % Row, antenna
for m = 1:numel(plan.messages)
  own = find(rows.message == m - 1);  % The service counts from 0.
  for k = find(ismember({users.id}, plan.messages(m).users))
    gain = abs(sum(reshape(H(rows.subcarrier(own) + 1, k, :), [], M) .* W(own, :), 2)) .^ 2;
    rate = sum(radio.subcarrier_bandwidth_hz * log2(1 + rows.power_w(own) .* gain / radio.noise_power_w));
    fprintf('Message %d: %s can decode %.0f of %.0f bit/s\n', m, users(k).id, rate, plan.messages(m).required_bps);
  end
end
