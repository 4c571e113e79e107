function ggn_worker(solve)
%GGN_WORKER Turns a MATLAB or Octave function into a method that `ggn sweep` can run.
%   GGN_WORKER(@solve) answers requests until the sweep ends. The method's entry in the
%   definition needs `files = true`; docs/extending.md has an example.
%
%   x = solve(instance) or [x, iterations] = solve(instance) gets a struct with the fields
%     residual, jacobian    functions of a column vector x
%     equations, unknowns   m and N
%     sparsity              n if the definition says `told_n = true`, and otherwise []
%     family, seed, time_limit, settings, arrays
%   An x that is no root, or not finite, counts as `not-a-root`. An error fails that solve alone.

folder = getenv('GGN_EXCHANGE');
if isempty(folder)
    error('ggn_worker:files', 'Start this from `ggn sweep`, with `files = true` in the method''s entry.');
end
heard = 0;
said = say(folder, 0, '{"ready": true}');
while true
    [request, heard] = hear(folder, heard);
    if isempty(request)
        return
    end
    try
        instance = load_instance(request);
        said = say(folder, said, '{"loaded": true}');
        [start, heard] = hear(folder, heard);
        if isempty(start)
            return
        end
        message = answer(solve, instance);
    catch failure
        message = jsonencode(struct('error', failure.message));
    end
    said = say(folder, said, message);
end
end

function message = answer(solve, instance)
iterations = 0;
if outputs(solve) >= 2
    [x, iterations] = solve(instance);
else
    x = solve(instance);
end
point = 'null';
if isreal(x) && ~isempty(x) && all(isfinite(x(:)))
    % jsonencode keeps too few digits for a root.
    entries = sprintf('%.17g,', full(double(x)));
    point = ['[' entries(1:end - 1) ']'];
end
message = sprintf('{"x": %s, "iterations": %d}', point, round(iterations));
end

function count = outputs(solve)
try
    count = nargout(solve);
catch
    count = 1;
end
end

function instance = load_instance(request)
instance = rmfield(request, 'file');
data = load(request.file);
instance.arrays = data;
switch request.family
    case 'quadratic'
        bend = @(x) reshape(reshape(data.H, [], request.unknowns) * x, request.equations, []);
        instance.residual = @(x) data.c + (data.A + bend(x) / 2) * x;
        instance.jacobian = @(x) data.A + bend(x);
    case 'exponential'
        instance.residual = @(x) data.A * exp(data.B * x) - data.b;
        instance.jacobian = @(x) data.A * (exp(data.B * x) .* data.B);
    case 'phase-retrieval'
        instance.residual = @(x) (data.A * x).^2 - data.b;
        instance.jacobian = @(x) 2 * (data.A * x) .* data.A;
end
end

function count = say(folder, count, message)
count = count + 1;
draft = fullfile(folder, 'answer.part');
file = fopen(draft, 'w');
fwrite(file, unicode2native(message, 'UTF-8'));
fclose(file);
final = fullfile(folder, sprintf('answer-%d.json', count));
if exist('OCTAVE_VERSION', 'builtin')
    rename(draft, final);  % Octave's movefile starts a shell, which would count as the solve's time.
else
    movefile(draft, final);
end
end

function [message, count] = hear(folder, count)
% The next request, or [] once the sweep has ended.
count = count + 1;
name = fullfile(folder, sprintf('request-%d.json', count));
message = [];
while ~isfile(name)
    if ~isfolder(folder)
        return
    end
    pause(0.001);
end
message = jsondecode(fileread(name));
end
