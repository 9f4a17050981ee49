function y = randsample(population, count, replace, weights)
% A sample from a vector, or from 1 to a number.
if isscalar(population)
    population = (1:population)';
end
if nargin < 3 || ~replace
    chosen = randperm(numel(population), count);
elseif nargin < 4
    chosen = randi(numel(population), 1, count);
else
    edges = cumsum(weights(:)) / sum(weights);
    chosen = 1 + sum(rand(1, count) > edges(1:end - 1), 1);
end
y = population(chosen);
end
