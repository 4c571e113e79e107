function ggn_worker(solve)
%GGN_WORKER Turns a MATLAB or Octave function into a method that `ggn sweep` can run.
%   GGN_WORKER(@solve) answers requests until the sweep ends. The method's entry in the
%   definition needs `files = true`; docs/paper/extending.md has an example.
%
%   x = solve(instance) or [x, iterations] = solve(instance) gets a struct with the fields
%     residual, jacobian    functions of a column vector x
%     equations, unknowns   m and N
%     sparsity              n if the definition says `told_n = true`, and otherwise []
%     noise, tolerance      with noise, its standard deviation and the norm of f that counts as a root
%     start, bounds, costs  of the unknowns; bounds has a row [low, high] for each
%     ranges, sd            of the equations; ranges has a row [low, high] for each
%     family, model, seed, time_limit, settings, groups, soft, arrays
%   An x that is no root, or not finite, counts as `not-a-root`. An error fails that solve alone.

folder = getenv('GGN_EXCHANGE');
if isempty(folder)
    error('ggn_worker:files', 'Start this from `ggn sweep`, with `files = true` in the method''s entry.');
end
% A handle, so that the functions of an instance share it.
state = containers.Map({'folder', 'heard', 'said'}, {folder, 0, 0});
say(state, '{"ready": true}');
while true
    request = hear(state);
    if isempty(request)
        return
    end
    try
        instance = load_instance(request, state);
        say(state, '{"loaded": true}');
        if isempty(hear(state))
            return
        end
        message = answer(solve, instance);
    catch failure
        message = jsonencode(struct('error', failure.message));
    end
    say(state, message);
end
end

function message = answer(solve, instance)
[residual, jacobian] = deal(instance.residual, instance.jacobian);
instance.residual = @(x) tally('residual', residual(x));
instance.jacobian = @(x) tally('jacobian', jacobian(x));
tally('start');
iterations = 0;
if outputs(solve) >= 2
    [x, iterations] = solve(instance);
else
    x = solve(instance);
end
point = 'null';
if isreal(x) && ~isempty(x) && all(isfinite(x(:)))
    point = listed(x);
end
message = sprintf('{"x": %s, "iterations": %d, %s}', point, round(iterations), tally('report'));
end

function value = tally(what, value)
% Counts the calls, whose value it passes on, and notes each residual that is the least so far.
persistent counts history least started
switch what
    case 'start'
        [counts, history, least, started] = deal([0, 0], {}, Inf, tic);
    case 'jacobian'
        counts(2) = counts(2) + 1;
    case 'residual'
        counts(1) = counts(1) + 1;
        if norm(value) < least
            least = norm(value);
            history{end + 1} = sprintf('[%d, %d, %.7f, %.17g]', counts, toc(started), least);
        end
    case 'report'
        value = sprintf('"evaluations": %d, "jacobians": %d, "history": [%s]', counts, strjoin(history, ', '));
end
end

function text = listed(x)
% jsonencode keeps too few digits for a root.
entries = regexprep(sprintf('%.17g,', full(double(x))), '-?(Inf|NaN)', 'null');
text = ['[' entries(1:end - 1) ']'];
end

function count = outputs(solve)
try
    count = nargout(solve);
catch
    count = 1;
end
end

function instance = load_instance(request, state)
instance = rmfield(request, 'file');
[m, n, file] = deal(request.equations, request.unknowns, dir(request.file));
data = struct();
if file.bytes > 0
    data = load(request.file);
end
instance.arrays = data;
task = struct('start', zeros(n, 1), 'bounds', repmat([-Inf, Inf], n, 1), 'costs', ones(n, 1), ...
    'ranges', zeros(m, 2), 'sd', repmat(request.noise, m, 1));
for name = fieldnames(task)'
    instance.(name{1}) = task.(name{1});
    if isfield(data, name{1})
        instance.(name{1}) = data.(name{1});
    end
end
if request.must_ask
    instance.residual = @(x) numbers(getfield(ask(state, 'residual', x), 'f'), m);
    instance.jacobian = @(x) matrix(ask(state, 'jacobian', x), m, n, request.sparse);
    return
end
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
    case 'linear'
        instance.residual = @(x) data.A * x - data.b;
        instance.jacobian = @(x) data.A;
end
end

function message = ask(state, what, x)
say(state, sprintf('{"%s": %s}', what, listed(x)));
message = hear(state);
end

function values = numbers(decoded, count)
% jsondecode makes NaN of a null only where there are numbers beside it.
values = NaN(count, 1);
if isnumeric(decoded) && numel(decoded) == count
    values = decoded(:);
end
end

function J = matrix(message, m, n, is_sparse)
J = sparse(message.rows + 1, message.columns + 1, numbers(message.entries, numel(message.rows)), m, n);
if ~is_sparse
    J = full(J);
end
end

function say(state, message)
[folder, count] = deal(state('folder'), state('said') + 1);
state('said') = count;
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

function message = hear(state)
% The next request, or [] once the sweep has ended.
[folder, count] = deal(state('folder'), state('heard') + 1);
state('heard') = count;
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
