function [x, iterations] = example_baseline(instance)
%EXAMPLE_BASELINE A method to copy and change: add the steepest column, then take a Gauss-Newton step.
%   experiments/octave-baseline.toml runs it.

x = zeros(instance.unknowns, 1);
support = [];
f = instance.residual(x);
tolerance = max([instance.tolerance, 1e-13 * norm(f)]);
for iterations = 1:instance.settings.steps
    J = instance.jacobian(x);
    if numel(support) < instance.equations
        unexplained = f - J(:, support) * (J(:, support) \ f);
        [~, best] = max(abs(J' * unexplained) ./ sqrt(sum(J.^2, 1))');
        if norm(unexplained) > 0.1 * norm(f)
            support = union(support, best);
        end
    end
    x(support) = x(support) - J(:, support) \ f;
    f = instance.residual(x);
    if ~(norm(f) > tolerance)
        break
    end
end
end
